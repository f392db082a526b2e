// One interval of one stage: who has it, its events and its runs.

import { h } from "../../core/dom.js";
import { count, dateTime, NONE, person, timeOfDay, words } from "../../core/format.js";
import { href } from "../../core/router.js";
import { badge, facts } from "../../ui/controls.js";
import { magnitudeText } from "../../ui/events.js";
import { plainTable } from "../../ui/table.js";
import { intervalActions, stopButton } from "./actions.js";
import { spanText } from "./board.js";

const MOST_RUNS = 10;
const INTERVAL = `query($stage: String!, $time: Time!, $asOf: AsOf) {
  interval(stage: $stage, time: $time, asOf: $asOf) {
    start end status activeAnalysts allocatedTo completedBy eventCount completeEventCount forAnotherLook
    runs { id sequence status reason requested cancellation outcomes { step entries failures firstFailure } }
  }
}`;
const EVENTS = `query($start: Time, $end: Time, $asOf: AsOf) {
  events(start: $start, end: $end, includeUnlocated: true, first: 500, asOf: $asOf) {
    totalCount
    nodes { id time magnitude magnitudeType stages { stage status } }
  }
}`;

function eventsTable(stage, interval, events) {
  const status = (event) => {
    if (interval.forAnotherLook.includes(event.id)) return "NEEDS_REVIEW";
    return event.stages.find((each) => each.stage === stage.name)?.status ?? "NOT_STARTED";
  };
  const link = ({ id, time }) => h("a", { href: href("review", id, { stage: stage.interactive ? stage.name : null }) }, timeOfDay(time, 1));
  const columns = [
    { title: "Origin time", unit: "UTC", cell: link },
    { title: "Magnitude", numeric: true, cell: magnitudeText },
    stage.interactive && { title: `In ${stage.name}`, cell: (event) => badge(status(event)) },
  ];
  return plainTable(columns.filter(Boolean), events);
}

function runItem(context, run, changed) {
  const outcome = ({ step, entries, failures, firstFailure }) =>
    failures ? h("p.problem", `${step}: ${count(failures, "failure")}; ${firstFailure}`) : entries > 0 && h("span.muted", `${step} ${entries.toLocaleString("en")}`);
  const written = run.outcomes.map(outcome).filter(Boolean);
  return h(
    "div.run.stack",
    h("div.row", h("strong", run.sequence), badge(run.status), h("span.spacer"), h("span.muted", dateTime(run.requested)), stopButton(context, run, changed)),
    h("p", run.cancellation ? `Cancelled: ${run.cancellation}` : run.reason),
    written.length > 0 && h("div.row", h("span.muted", "Entries:"), written),
  );
}

export async function intervalDetail(context, stage, time, changed) {
  const { interval } = await context.query(INTERVAL, { stage: stage.name, time });
  const { events } = await context.query(EVENTS, { start: interval.start, end: interval.end });
  const summary = stage.interactive
    ? [
        ["Events complete", `${interval.completeEventCount} of ${interval.eventCount}`],
        ["Active analysts", interval.activeAnalysts.map(person).join(", ") || NONE],
        ["Allocated to", person(interval.allocatedTo)],
        interval.completedBy && ["Completed by", person(interval.completedBy)],
      ]
    : stage.sequences.map(({ name, steps }) => [`Sequence ${name}`, steps.map(words).join(" → ")]);
  const scan = h("a.button", { href: href("scan", null, { start: interval.start, end: interval.end }) }, "Scan");
  const more = events.totalCount - events.nodes.length;
  return [
    h("header", h("h2", stage.name), h("span", spanText(interval)), h("span.spacer"), badge(interval.status)),
    h(
      "div.scroll",
      h("div.padded.stack", { class: !stage.interactive && "steps" }, h("div.row", intervalActions(context, stage, interval, changed), scan), facts(summary)),
      h("h3", count(events.totalCount, "event")),
      events.nodes.length > 0 && eventsTable(stage, interval, events.nodes),
      more > 0 && h("p.padded", h("a", { href: href("bulletin", null, { start: interval.start, end: interval.end }) }, `${more} more in the bulletin`)),
      interval.runs.length > 0 && [h("h3", "Latest runs"), interval.runs.slice(-MOST_RUNS).reverse().map((run) => runItem(context, run, changed))],
    ),
  ];
}
