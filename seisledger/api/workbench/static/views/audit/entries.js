// Log entries: as rows, and one in full.

import { h } from "../../core/dom.js";
import { dateTime, NONE, person, sentence, words } from "../../core/format.js";
import { href, route } from "../../core/router.js";
import { facts } from "../../ui/controls.js";
import { dialog } from "../../ui/dialog.js";
import { loader } from "../../ui/states.js";
import { valueTree } from "./values.js";

export const ENTRY = "position recorded type objectId actor stage summary";
const WHOLE = `query($asOf: AsOf) {
  log(newestFirst: true, first: 1, asOf: $asOf) { nodes { ${ENTRY} version cause hash data } }
}`;

/** Shows this very page at another log position. */
export function slideLinks(position) {
  const { view, id, params } = route();
  const link = (text, asOf) => h("a", { href: href(view, id, { ...params, asOf }), "aria-label": `${text} entry ${position}` }, text);
  return h("span.slide", link("Before", position - 1), " · ", link("After", position));
}

export function entryButton(context, position) {
  return h("button.link", { onclick: () => showEntry(context, position), title: "Show the whole entry" }, String(position));
}

function showEntry(context, position) {
  const body = h("div.audit.stack");
  dialog({ title: `Log entry ${position}`, wide: true, body });
  loader(body, async () => {
    const [entry] = (await context.query(WHOLE, { asOf: String(position) })).log.nodes;
    const about = [
      ["Type", entry.type],
      ["Object", `${entry.objectId}, version ${entry.version}`],
      ["Recorded, UTC", dateTime(entry.recorded, 3)],
      ["By", person(entry.actor)],
      ["Stage", entry.stage ?? NONE],
      ["Cause", entry.cause],
    ];
    return [h("p", entry.summary), facts(about), h("h3", "Hash, which covers every entry before"), h("code", entry.hash), h("h3", "Data"), valueTree(entry.data)];
  })();
}

export function entryColumns(context, { withObject = false } = {}) {
  const object = (entry) => withObject && [" · ", h("a", { href: href("audit", entry.objectId) }, entry.objectId)];
  return [
    { title: "Entry", numeric: true, cell: ({ position }) => entryButton(context, position) },
    { title: "Recorded", unit: "UTC", class: "nowrap", cell: ({ recorded }) => [dateTime(recorded).slice(11), h("small", recorded.slice(0, 10))] },
    { title: "By", class: "actor", cell: ({ actor, stage }) => [h("span", { title: actor }, person(actor).replace(/^processor:/, "⚙ ")), h("small", stage)] },
    { title: "What", class: "wrap", cell: (entry) => [sentence(entry.summary) || words(entry.type.split(".").at(-1)), h("small", entry.type, object(entry))] },
    { title: "Slide to", class: "nowrap", cell: ({ position }) => slideLinks(position) },
  ];
}
