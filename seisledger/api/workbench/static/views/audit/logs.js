// Where an audit starts: the events and the newest log entries; and the security log.

import { h } from "../../core/dom.js";
import { dateTime, NONE, person } from "../../core/format.js";
import { href } from "../../core/router.js";
import { badge, field, panel } from "../../ui/controls.js";
import { magnitudeText, statusBadge } from "../../ui/events.js";
import { feed, PAGE } from "../../ui/feed.js";
import { empty } from "../../ui/states.js";
import { ENTRY, entryColumns } from "./entries.js";

const LOG = `query($after: String, $asOf: AsOf) { log(newestFirst: true, after: $after, asOf: $asOf) { ${PAGE} nodes { ${ENTRY} } } }`;
const EVENTS = `query($after: String, $asOf: AsOf) {
  events(order: NEWEST, includeRejected: true, includeUnlocated: true, after: $after, asOf: $asOf) {
    ${PAGE} nodes { id time magnitude magnitudeType status rejection mode }
  }
}`;
const SECURITY_PAGE = 100;
const SECURITY = `query($success: Boolean, $before: ID, $end: Time) {
  securityLog(success: $success, before: $before, end: $end, first: ${SECURITY_PAGE}) { id time kind success actor target address detail times }
}`;

export function overview(context) {
  const events = feed({
    label: "Events",
    columns: [
      { title: "Origin time", unit: "UTC", class: "nowrap", cell: ({ id, time }) => h("a", { href: href("audit", id) }, dateTime(time)) },
      { title: "Mag.", numeric: true, cell: magnitudeText },
      { title: "Status", cell: statusBadge },
    ],
    ask: async (after) => (await context.query(EVENTS, { after })).events,
    whenEmpty: () => empty("There are no events"),
  });
  const log = feed({
    label: "Log",
    columns: entryColumns(context, { withObject: true }),
    ask: async (after) => (await context.query(LOG, { after })).log,
    whenEmpty: () => empty("The log is empty", "Every import, result and decision will be an entry here."),
  });
  const element = h(
    "div.panels.overview",
    panel("Events", events.element, h("span.muted", "Rejected ones too")),
    panel("Log, newest first", log.element, h("button", { onclick: log.load }, "Refresh")),
  );
  return { element, load: () => Promise.all([events.load(), log.load()]) };
}

export function securityLog(context) {
  let onlyFailures = context.params.failures === "true";
  const items = feed({
    label: "Security log",
    columns: [
      { title: "Time", unit: "UTC", class: "nowrap", cell: ({ time }) => dateTime(time) },
      { key: "kind", title: "Kind" },
      { title: "Outcome", cell: ({ success }) => badge(success ? "SUCCEEDED" : "FAILED") },
      { title: "Who", class: "wrap", cell: ({ actor }) => person(actor) },
      { key: "address", title: "Address" },
      { title: "What", class: "wrap", cell: ({ target, detail }) => [target, detail].filter(Boolean).join(": ") || NONE },
      { key: "times", title: "Times", numeric: true },
    ],
    async ask(before) {
      const { securityLog: nodes } = await context.query(SECURITY, { before, success: onlyFailures ? false : null, end: await context.recorded() });
      return { nodes, pageInfo: { hasNextPage: nodes.length === SECURITY_PAGE, endCursor: nodes.at(-1)?.id } };
    },
    whenEmpty: () => empty(onlyFailures ? "Nothing has failed" : "Nothing has been noted"),
  });
  function onchange({ target }) {
    context.setParams({ failures: (onlyFailures = target.checked) || null });
    items.load();
  }
  const only = field({ type: "checkbox", label: "Only failures", checked: onlyFailures, onchange });
  return { element: h("div.panels", panel("Logins, refusals and use of tokens", items.element, only)), load: items.load };
}
