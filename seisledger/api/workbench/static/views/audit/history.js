// An object's log entries and, for an event, its comments and the difference between two hypotheses.

import { h } from "../../core/dom.js";
import { dateTime, person } from "../../core/format.js";
import { panel } from "../../ui/controls.js";
import { feed, PAGE } from "../../ui/feed.js";
import { empty } from "../../ui/states.js";
import { difference } from "./difference.js";
import { ENTRY, entryColumns } from "./entries.js";

const HISTORY = `query($id: ID!, $after: String, $asOf: AsOf) { history(id: $id, after: $after, asOf: $asOf) { ${PAGE} nodes { ${ENTRY} } } }`;
const COMMENTS = `query($id: ID, $after: String, $asOf: AsOf) {
  comments(eventId: $id, after: $after, asOf: $asOf) { ${PAGE} nodes { hypothesis author time text } }
}`;
const NOTHING = { nodes: [], pageInfo: {} };

export function history(context) {
  const { id } = context;
  const page = (document, name) => (after) =>
    context.query(document, { id, after }).then(
      (data) => data[name],
      (error) => (error.code === "NOT_FOUND" ? NOTHING : Promise.reject(error)),
    );
  const entries = feed({
    label: "History",
    columns: entryColumns(context),
    ask: page(HISTORY, "history"),
    whenEmpty: () => (context.asOf ? empty("It did not exist yet", "Move the time slider on.") : empty("Nothing has that id")),
  });
  if (!id.startsWith("evt-")) return { element: h("div.panels", panel("History", entries.element)), load: entries.load };

  const comments = feed({
    label: "Comments",
    columns: [
      { title: "Written", unit: "UTC", class: "nowrap", cell: ({ time }) => dateTime(time) },
      { title: "By", cell: ({ author }) => person(author) },
      { key: "hypothesis", title: "Hypothesis", numeric: true },
      { key: "text", title: "Comment", class: "wrap" },
    ],
    ask: page(COMMENTS, "comments"),
    whenEmpty: () => h("p.padded.muted", "Nobody has commented on this event."),
  });
  const compared = difference(context);
  return {
    element: h("div.panels.halves", h("div.stack.record", panel("History", entries.element), panel("Comments", comments.element)), compared.element),
    load: () => Promise.all([entries.load(), comments.load(), compared.load()]),
  };
}
