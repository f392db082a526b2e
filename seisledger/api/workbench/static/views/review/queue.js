// The events that are not complete, and the analyst's open drafts.

import { batched, fill, h } from "../../core/dom.js";
import { count, dateTime, fixed, person } from "../../core/format.js";
import { href, navigate } from "../../core/router.js";
import { session } from "../../core/session.js";
import { badge, panel } from "../../ui/controls.js";
import { empty, loader } from "../../ui/states.js";
import { plainTable } from "../../ui/table.js";

const SHOWN = 200;
const QUEUE = `query($asOf: AsOf) {
  events(completed: false, includeUnlocated: true, first: ${SHOWN}, asOf: $asOf) {
    totalCount nodes { id time region magnitude magnitudeType depthKm status flag activeAnalysts }
  }
  drafts(asOf: $asOf) { id analyst stage done events { id } }
}`;

const EVENT_COLUMNS = [
  { title: "Origin time", unit: "UTC", class: "nowrap", cell: ({ id, time }) => h("a", { href: href("review", id) }, dateTime(time, 1)) },
  { title: "Region", cell: ({ region }) => region ?? "Not located" },
  { title: "Depth", unit: "km", numeric: true, cell: ({ depthKm }) => fixed(depthKm, 1) },
  { title: "Magnitude", numeric: true, cell: ({ magnitude, magnitudeType }) => `${magnitudeType ?? ""} ${fixed(magnitude, 1)}` },
  { title: "Status", cell: ({ status, flag }) => h("span", { title: flag }, badge(status)) },
  { title: "In a draft of", cell: ({ activeAnalysts }) => activeAnalysts.map(person).join(", ") },
];

function draftLink({ id, events: [event] }) {
  return h("a", { href: event ? href("review", event.id) : href("scan", null, { draft: id }) }, event?.id ?? "A scan");
}

const DRAFT_COLUMNS = [
  { title: "Of", class: "nowrap", cell: draftLink },
  { title: "Stage", key: "stage" },
  { title: "Edits", numeric: true, value: ({ done }) => done.length },
  { title: "Last edit", class: "wrap", value: ({ done }) => done.at(-1) },
];

export async function mountQueue(root, context) {
  const body = h("div.scroll.queue");
  const load = loader(body, async () => {
    const { events, drafts } = await context.query(QUEUE);
    const [own, [first]] = [drafts.filter(({ analyst }) => analyst === session.actor), events.nodes];
    const start = first && h("button.primary", { onclick: () => navigate(href("review", first.id)) }, "Open the oldest");
    const number = h("span.muted", events.totalCount > SHOWN ? `the first ${SHOWN} of ${count(events.totalCount, "event")}` : count(events.totalCount, "event"));
    const nothing = empty("No event waits for review", "Open any event from the ", h("a", { href: href("bulletin") }, "bulletin"), ", or ", h("a", { href: href("scan") }, "scan"), " for missed ones.");
    return [
      own.length > 0 && panel("Your open drafts", plainTable(DRAFT_COLUMNS, own)),
      panel("Events to review", first ? plainTable(EVENT_COLUMNS, events.nodes) : nothing, first && number, start),
    ];
  });
  fill(root, body);
  context.subscribe("subscription { bulletinChanged { position } }", {}, batched(load, 2000));
  context.onReconnect(load);
  await load();
  return { refresh: load };
}
