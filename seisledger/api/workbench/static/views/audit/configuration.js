// Every change of the configuration: who made it, why, and what it changed.

import { allPages } from "../../core/api.js";
import { fill, h } from "../../core/dom.js";
import { dateTime, person } from "../../core/format.js";
import { facts, panel } from "../../ui/controls.js";
import { ask, REASON } from "../../ui/dialog.js";
import { PAGE } from "../../ui/feed.js";
import { empty, failure, loading } from "../../ui/states.js";
import { dataTable } from "../../ui/table.js";
import { toast } from "../../ui/toast.js";
import { entryButton, slideLinks } from "./entries.js";
import { differenceTable } from "./values.js";

const CHANGES = `query($after: String, $asOf: AsOf) {
  configurationHistory(after: $after, first: 500, asOf: $asOf) {
    ${PAGE} nodes { position recorded name version actor reason differences { field before after } }
  }
}`;
const RESTORE = "mutation($to: AsOf!, $name: String, $reason: String!) { restoreConfiguration(asOf: $to, name: $name, reason: $reason) }";
const COLUMNS = [
  { key: "position", title: "Entry", numeric: true, width: 76 },
  { key: "recorded", title: "Recorded", unit: "UTC", width: 156, cell: ({ recorded }) => dateTime(recorded) },
  { key: "name", title: "Configuration" },
  { key: "actor", title: "By", cell: ({ actor }) => person(actor) },
];

const labelled = (row) => ({ ...row, label: row.field.replace(/^\[(.*?)\]\.(parameters\.)?/, "$1 › ") });

export function configurationHistory(context) {
  let chosen = Number(context.params.entry);
  const detail = h("section.panel", { "aria-label": "Selected change" });
  const onSelect = (change) => {
    context.setParams({ entry: (chosen = change.position) });
    show(change);
  };
  const table = dataTable({ label: "Configuration history", columns: COLUMNS, key: (row) => row.position, sort: "-position", onSelect });

  async function restore({ name, position }) {
    const restored = await ask({
      title: `Put ${name} back`,
      text: `To what it was before entry ${position}. What depends on it is then processed again.`,
      fields: [REASON],
      submit: "Restore",
      action: ({ reason }) => context.mutate(RESTORE, { to: String(position - 1), name, reason }),
    });
    if (restored) toast(restored.length ? `${name} is restored.` : `${name} is already as it was then.`, "good");
    await load();
  }

  function show(change) {
    if (!change) return fill(detail, empty("No change is selected"));
    const { name, version, position, actor, reason, differences } = change;
    const about = [["By", person(actor)], ["Log entry", entryButton(context, position)], ["Slide to", slideLinks(position)]];
    fill(
      detail,
      h("header", h("h2", name), h("span.muted", `version ${version}`), h("span.spacer"), context.may("configure") && h("button", { onclick: () => restore(change) }, "Restore what was before…")),
      h("div.scroll", h("div.padded.stack", h("p.summary", reason), facts(about)), differenceTable(differences.map(labelled))),
    );
  }

  async function load() {
    try {
      const changes = await allPages(async (after) => (await context.query(CHANGES, { after })).configurationHistory);
      table.setRows(changes, empty("Nothing has been configured", "The defaults hold. The first import logs what Seisledger chose for the network."));
      const change = changes.find(({ position }) => position === chosen) ?? changes.at(-1);
      table.select(change?.position);
      show(change);
    } catch (error) {
      if (error.name !== "AbortError") table.setRows([], failure(error, load));
    }
  }

  table.setRows([], loading());
  return { element: h("div.panels.halves", panel("Changes", table.element), detail), load };
}
