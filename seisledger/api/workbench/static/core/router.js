// Addresses are /workbench/VIEW[/ID]?PARAMETERS. The parameter asOf holds for all views.

const ROOT = "/workbench/";

/** Dispatches "change" when the address names another view, object or moment, or other parameters. */
export const router = new EventTarget();

export function route() {
  const [view, id] = location.pathname.startsWith(ROOT) ? location.pathname.slice(ROOT.length).split("/") : [];
  const { asOf, ...params } = Object.fromEntries(new URLSearchParams(location.search));
  return { view: view || "bulletin", id: id ? decoded(id) : null, params, asOf: asOf || null };
}

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** The address of a view. It keeps the moment being shown, unless `params` has its own asOf (null: now). */
export function href(view, id = null, params = {}) {
  const given = Object.entries({ asOf: route().asOf, ...params }).filter(([, value]) => value != null && value !== "");
  const search = new URLSearchParams(given).toString();
  return `${ROOT}${view}${id ? `/${encodeURIComponent(id)}` : ""}${search && `?${search}`}`;
}

export function navigate(address, { replace = false } = {}) {
  history[replace ? "replaceState" : "pushState"](null, "", address);
  router.dispatchEvent(new Event("change"));
}

/** Writes a view's own state into the address, and tells nobody. Null removes a parameter. */
export function setParams(changes) {
  const { view, id, params } = route();
  history.replaceState(null, "", href(view, id, { ...params, ...changes }));
}

/** Shows the same view at a log position or a time of recording; null returns to the present. */
export function setAsOf(asOf) {
  const now = route();
  navigate(href(now.view, now.id, { ...now.params, asOf }), { replace: now.asOf !== null && asOf !== null });
}

addEventListener("popstate", () => router.dispatchEvent(new Event("change")));

addEventListener("click", (event) => {
  const link = event.target.closest?.("a[href]");
  const plain = !(event.defaultPrevented || event.button || event.ctrlKey || event.metaKey || event.shiftKey);
  if (plain && link?.origin === location.origin && link.pathname.startsWith(ROOT)) {
    event.preventDefault();
    navigate(link.href);
  }
});
