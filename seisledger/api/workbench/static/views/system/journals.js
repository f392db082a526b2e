// System messages and the operations log, newest first and live.

import { batched, debounced, h } from "../../core/dom.js";
import { dateTime, person, sentence, words } from "../../core/format.js";
import { badge, panel, select } from "../../ui/controls.js";
import { ask } from "../../ui/dialog.js";
import { feed, PAGE } from "../../ui/feed.js";
import { empty } from "../../ui/states.js";

const MESSAGES = `query($severity: MessageSeverity, $after: String, $asOf: AsOf) {
  systemMessages(minSeverity: $severity, newestFirst: true, after: $after, asOf: $asOf) { ${PAGE} nodes { time severity category subject text } }
}`;
const OPERATIONS = `query($containing: String, $after: String, $asOf: AsOf) {
  operationsLog(containing: $containing, newestFirst: true, after: $after, asOf: $asOf) { ${PAGE} nodes { time type actor subject text } }
}`;
const NOTE = "mutation($text: String!, $subject: String) { writeOperationsLog(text: $text, subject: $subject) { position } }";
const SEVERITIES = [["", "All"], ["WARNING", "Warnings and worse"], ["CRITICAL", "Critical only"]];
const TIME = { title: "Time", unit: "UTC", class: "nowrap", width: 1, cell: ({ time }) => [dateTime(time).slice(11), h("small", time.slice(0, 10))] };

const told = (text, ...about) => [sentence(text), h("small", about.filter(Boolean).join(" · "))];

function follow(context, field, load) {
  context.subscribe(`subscription { ${field} { position } }`, {}, batched(() => context.signal.aborted || load(), 400));
}

export function messages(context) {
  let { severity = "" } = context.params;
  const { element, load } = feed({
    label: "Messages",
    columns: [TIME, { title: "Severity", width: 1, cell: (row) => badge(row.severity) }, { title: "Message", class: "wrap", cell: (row) => told(row.text, row.category, row.subject) }],
    ask: async (after) => (await context.query(MESSAGES, { severity: severity || null, after })).systemMessages,
    whenEmpty: () => empty("There are no messages", "Failing steps, stations that turn bad and lockouts are told of here."),
  });
  function onchange({ target }) {
    context.setParams({ severity: (severity = target.value) });
    load();
  }
  follow(context, "systemMessagePosted", load);
  return { element: panel("Messages", element, select(SEVERITIES, { "aria-label": "Severity", value: severity, onchange })), load };
}

export function operationsLog(context) {
  let { containing = "" } = context.params;
  const list = feed({
    label: "Operations log",
    columns: [TIME, { title: "By", class: "nowrap", width: 1, cell: ({ actor }) => person(actor) }, { title: "What", class: "wrap", cell: (row) => told(row.text || words(row.type.replace(".", " ")), row.type, row.subject) }],
    ask: async (after) => (await context.query(OPERATIONS, { containing: containing || null, after })).operationsLog,
    whenEmpty: () => (containing ? empty("No entry has those words") : empty("Nothing is logged yet", "It holds people's notes, and what they configure, complete and switch.")),
  });
  const oninput = debounced(() => {
    context.setParams({ containing: (containing = search.value.trim()) });
    list.load();
  }, 300);
  const search = h("input", { type: "search", "aria-label": "Search the operations log", placeholder: "Search", value: containing, oninput });
  const write = () =>
    ask({
      title: "Write in the operations log",
      text: "A note cannot be changed afterwards.",
      fields: [{ name: "text", label: "Note", type: "textarea", required: true }, { name: "subject", label: "Subject, if any", placeholder: "A station, say" }],
      submit: "Write",
      action: ({ text, subject }) => context.mutate(NOTE, { text, subject: subject.trim() || null }),
    });
  const button = h("button", { onclick: write }, "Add a note…");
  function load() {
    button.hidden = !context.may("write-operations-log");
    return list.load();
  }
  follow(context, "operationsLogged", load);
  return { element: panel("Operations log", list.element, search, button), load };
}
