// Builds elements. Strings always become text nodes, so nobody's words are ever parsed as markup.

const SVG = "http://www.w3.org/2000/svg";
const PROPERTIES = new Set(["value", "checked", "selected", "indeterminate"]);

/**
 * h("button.primary", { onclick, title: "Save" }, "Save"). The attributes may be left out.
 * Children may be nested arrays; null, undefined, false and "" are skipped.
 */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElement(tag || "div"), classes, rest);
}

/** As `h`, for SVG. */
export function svg(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElementNS(SVG, tag), classes, rest);
}

/** Replaces an element's children. */
export function fill(element, ...children) {
  element.replaceChildren(...nodes(children));
  return element;
}

function nodes(children) {
  return children.flat(Infinity).filter((child) => child != null && child !== false && child !== "");
}

function build(element, classes, rest) {
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  if (classes.length) element.classList.add(...classes);
  element.append(...nodes(rest));
  for (const [name, value] of Object.entries(attributes)) {
    if (value == null) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") for (const [key, each] of Object.entries(value)) element.style.setProperty(key, each);
    else if (name === "class") element.classList.add(...(value || "").split(" ").filter(Boolean));
    else if (PROPERTIES.has(name)) element[name] = value;
    else if (name.startsWith("aria-")) element.setAttribute(name, value);
    else if (value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  return element;
}

const sheets = new Map();

/** Resolves once a stylesheet applies. */
export function loadStyles(href) {
  if (!sheets.has(href)) {
    const loading = new Promise((resolve) => {
      const link = h("link", { rel: "stylesheet", href, onload: resolve });
      link.addEventListener("error", () => resolve(sheets.delete(href)));
      document.head.append(link);
    });
    sheets.set(href, loading);
  }
  return sheets.get(href);
}

/** Calls `draw` at most once for each frame, however often the result is called. */
export function perFrame(draw) {
  let waiting = false;
  return () => {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      draw();
    });
  };
}

/** Calls `action` once its calls have paused for a while. */
export function debounced(action, delayMs) {
  let timer;
  return (...given) => {
    clearTimeout(timer);
    timer = setTimeout(action, delayMs, ...given);
  };
}

/** Calls `action` a while after the first of a run of calls, so that an endless run still gets it done. */
export function batched(action, delayMs) {
  let timer = null;
  return () => {
    timer ??= setTimeout(() => {
      timer = null;
      action();
    }, delayMs);
  };
}

/** Calls back with an element's size, now and as it changes, until the signal aborts. */
export function onResize(element, signal, changed) {
  const observer = new ResizeObserver(() => changed(element.clientWidth, element.clientHeight));
  observer.observe(element);
  signal.addEventListener("abort", () => observer.disconnect());
}

/** Offers a Blob as a file. */
export function download(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
