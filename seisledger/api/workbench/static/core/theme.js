// Light or dark: the system's choice until the user makes one.

const system = matchMedia("(prefers-color-scheme: dark)");
const colours = new Map();

/** Dispatches "change"; whatever draws on a canvas must then draw again. */
export const theme = new EventTarget();

function apply() {
  document.documentElement.dataset.theme = localStorage.getItem("theme") ?? (system.matches ? "dark" : "light");
  colours.clear();
  theme.dispatchEvent(new Event("change"));
}

export function toggleTheme() {
  localStorage.setItem("theme", document.documentElement.dataset.theme === "dark" ? "light" : "dark");
  apply();
}

/** A design token's present value, for a canvas: colour("accent"). */
export function colour(name) {
  if (!colours.has(name)) {
    colours.set(name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());
  }
  return colours.get(name);
}

system.addEventListener("change", apply);
apply();
