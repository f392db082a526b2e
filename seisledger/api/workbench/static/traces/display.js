// The controls for how traces are shown. Their state is kept in the address.

import { fill, h } from "../core/dom.js";
import { field, menu, segmented, select } from "../ui/controls.js";
import { askForFilter, describeFilter, libraryChoices } from "./filters.js";
import { GESTURES } from "./gestures.js";

const CHOICES = {
  components: [["Z", "Z"], ["ZNE", "ZNE"], ["ZRT", "ZRT"], ["all", "All"]],
  scale: [["trace", "Each trace to its own peak"], ["station", "One scale for a station"], ["all", "One scale for all"]],
  rows: [["auto", "As many as read well"], ["all", "All"], ["12", "12"], ["6", "6"], ["3", "3"], ["1", "1"]],
};

/** Gives { settings, controls, zoomControls, suggestFilter }. `changed` is called when the rows must be built again. */
export function displayControls(context, section, { library, home, changed, extras = [] }) {
  const given = (name) => CHOICES[name].find(([value]) => value === context.params[name])?.[0] ?? CHOICES[name][0][0];
  const settings = { components: given("components"), scale: given("scale"), rows: given("rows"), filter: context.params.filter ?? "raw" };
  const [components, filters] = [h("span"), h("span")];
  let suggested = null;

  function filterChoices() {
    const detected = suggested ? [[suggested, `${describeFilter(suggested)} (as detected)`]] : [];
    const known = [["raw", "Unfiltered"], ...detected, ...libraryChoices(library).filter(([text]) => text !== suggested)];
    return known.some(([text]) => text === settings.filter) ? known : [...known, [settings.filter, describeFilter(settings.filter)]];
  }

  function draw() {
    fill(components, segmented("Components", CHOICES.components, settings.components, (value) => change("components", value)));
    const onchange = ({ target }) => (target.value === "other" ? chooseFilter() : change("filter", target.value));
    const attributes = { class: "filter", "aria-label": "Filter", title: "Filter (F)", value: settings.filter, onchange };
    fill(filters, select([...filterChoices(), ["other", "Another filter…"]], attributes));
    section.set({ scaleBy: settings.scale, rowsShown: settings.rows });
  }

  function change(name, value) {
    settings[name] = value;
    context.setParams({ [name]: value });
    draw();
    changed();
  }

  async function chooseFilter() {
    change("filter", (await askForFilter(settings.filter)) ?? settings.filter);
  }

  function cycle(name, choices, by) {
    const at = choices.findIndex(([value]) => value === settings[name]);
    change(name, choices.at((at + by) % choices.length)[0]);
  }

  /** It is used unless the address names a filter. */
  function suggestFilter(text) {
    if (suggested || !text) return;
    suggested = text;
    if (!context.params.filter && settings.filter === "raw") settings.filter = text;
    draw();
  }

  const amplify = (factor) => section.set({ gain: Math.max(1 / 16, Math.min(4096, section.scene.gain * factor)) });
  const reset = () => {
    section.set({ gain: 1 });
    home();
  };
  const button = (text, title, onclick) => h("button", { title, "aria-label": title.replace(/ \(.*/, ""), onclick }, text);
  const list = (label, name) =>
    field({ label, options: CHOICES[name], value: settings[name], onchange: ({ target }) => change(name, target.value) });
  const zoomControls = [
    h("div.segmented", button("−", "Zoom out (-)", () => section.zoom(2)), button("+", "Zoom in (+)", () => section.zoom(0.5)), button("⤢", "Reset the view (0)", reset)),
    h("div.segmented", button("▾", "Smaller amplitudes ([)", () => amplify(0.5)), button("▴", "Larger amplitudes (])", () => amplify(2))),
    menu("View", [h("div.stack.padded", list("Amplitudes", "scale"), list("Rows on the screen", "rows")), extras]),
  ];

  context.shortcuts("Traces", [
    { keys: ["+", "="], does: "Zoom in", run: () => section.zoom(0.5) },
    { keys: "-", does: "Zoom out", run: () => section.zoom(2) },
    { keys: "ArrowLeft", does: "Pan back", run: () => section.pan(-0.25) },
    { keys: "ArrowRight", does: "Pan on", run: () => section.pan(0.25) },
    { keys: "0", does: "Reset the view", run: reset },
    { keys: "]", does: "Larger amplitudes", run: () => amplify(2) },
    { keys: "[", does: "Smaller amplitudes", run: () => amplify(0.5) },
    { keys: "f", does: "Next filter", run: () => cycle("filter", filterChoices(), 1) },
    { keys: "F", does: "Previous filter (with Shift)", run: () => cycle("filter", filterChoices(), -1) },
    { keys: "c", does: "Components: Z, ZNE, rotated, all", run: () => cycle("components", CHOICES.components, 1) },
    ...GESTURES,
  ]);
  draw();
  return { settings, controls: [components, filters], zoomControls, suggestFilter, change };
}
