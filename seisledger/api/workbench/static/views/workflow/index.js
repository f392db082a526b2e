// The workflow: how far each stage has come with each interval of data time.

import { batched, fill, h } from "../../core/dom.js";
import { iso, seconds } from "../../core/format.js";
import { timeInput } from "../../ui/controls.js";
import { empty, loader } from "../../ui/states.js";
import { board } from "./board.js";
import { intervalDetail } from "./interval.js";

const SHOWN = 72;
const STAGES = `query($asOf: AsOf) {
  stages(asOf: $asOf) { name interactive intervalS sequences { name steps } }
  events(order: NEWEST, first: 1, asOf: $asOf) { nodes { time } }
}`;
const INTERVALS = `query($stage: String!, $start: Time, $asOf: AsOf) {
  intervals(stage: $stage, start: $start, first: ${SHOWN}, asOf: $asOf) {
    pageInfo { hasNextPage }
    nodes { start end status activeAnalysts allocatedTo completedBy eventCount completeEventCount }
  }
}`;

export function mount(root, context) {
  const params = { ...context.params };
  let stages = [];
  const [tools, grid, detail] = [h("div.row"), h("div.scroll"), h("section.panel", { "aria-label": "Interval" })];

  function remember(changes) {
    Object.assign(params, changes);
    context.setParams(changes);
  }

  /** Each stage's intervals from a time, up to `until`, where the first of the lists had to stop. */
  async function columnsFrom(start) {
    const pages = await Promise.all(stages.map(async ({ name }) => (await context.query(INTERVALS, { stage: name, start })).intervals));
    const [until] = pages.filter((page) => page.pageInfo.hasNextPage).map((page) => page.nodes.at(-1).end).sort();
    return { start, until, columns: pages.map((page) => page.nodes.filter((each) => !until || each.start < until)) };
  }

  const loadBoard = loader(grid, async () => {
    const data = await context.query(STAGES);
    stages = data.stages;
    const stepS = (Math.min(...stages.map((stage) => stage.intervalS)) * SHOWN) / 2;
    let shown = await columnsFrom(params.from);
    // Where not everything fits, the chosen interval or the latest work matters most.
    const anchor = params.time ?? data.events.nodes[0]?.time;
    if (!params.from && shown.until && anchor >= shown.until) shown = await columnsFrom(iso(seconds(anchor) - stepS));
    drawTools(shown, stepS);
    if (!params.time) chooseFirst(shown.columns);
    loadDetail();
    if (shown.columns.some((column) => column.length)) return board(stages, shown.columns, params, choose);
    return empty(params.from ? "No interval from that time on holds data" : "No interval holds data yet", "Each one appears here once waveforms or picks have come for it.");
  });

  const loadDetail = loader(detail, async () => {
    const stage = stages.find(({ name }) => name === params.stage);
    if (!stage || !params.time) return empty("No interval is selected", "Choose one to see its events and runs.");
    return intervalDetail(context, stage, params.time, loadBoard);
  });

  function choose(stage, { start }) {
    remember({ stage: stage.name, time: start });
    loadDetail();
  }

  /** The newest that waits for an analyst. */
  function chooseFirst(columns) {
    for (const [at, stage] of stages.entries()) {
      const waiting = stage.interactive && columns[at].findLast(({ status }) => status !== "COMPLETE");
      if (waiting) return remember({ stage: stage.name, time: waiting.start });
    }
  }

  function drawTools({ start, until }, stepS) {
    if (tools.contains(document.activeElement) && document.activeElement.matches("input")) return;
    const go = (from) => {
      document.activeElement.blur();
      remember({ from });
      loadBoard();
    };
    fill(
      tools,
      timeInput("From", start, go),
      h("button", { disabled: !start, onclick: () => go(iso(seconds(start) - stepS)) }, "‹ Earlier"),
      h("button", { disabled: !until, onclick: () => go(until) }, "Later ›"),
    );
  }

  fill(
    root,
    h("div.toolbar", h("h1", "Stages and intervals"), h("span.muted", "Only those that hold data, newest first"), h("span.spacer"), tools),
    h("div.panels", h("section.panel", { "aria-label": "Stages" }, grid), detail),
  );
  context.subscribe("subscription { intervalChanged { id } }", {}, batched(() => context.signal.aborted || loadBoard(), 1000));
  context.onReconnect(loadBoard);
  loadBoard();
  return { refresh: loadBoard };
}
