// Fetches what the rows in sight need from /traces, and keeps it until the view needs other samples.

import { iso } from "../core/format.js";

// Each batch repaints all rows. Unfiltered hours come quickly, from the server's overviews, so more go at once.
const [BATCH, OVERVIEW_BATCH, OVERVIEWS_FROM_S] = [25, 50, 7200];
const AT_ONCE = 2;
const MOST_KEPT = 600;
const MOST_COLUMNS = 8192;
// A shorter view is fetched with half as much again on either side, so that panning shows no blank.
const MARGINS_BELOW_S = 1800;

/** The reply's traces. Each run gains `startS` and `values`; extremes alternate minimum and maximum. */
export function decodeTraces(buffer, startsS) {
  const length = new DataView(buffer).getUint32(0, true);
  const { traces } = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  let offset = 4 + length;
  for (const [at, trace] of traces.entries()) {
    for (const run of trace.runs) {
      run.startS = startsS[at] + run.offsetS;
      run.values = new Float32Array(buffer, offset, run.count * (run.kind === "extremes" ? 2 : 1));
      offset += run.values.byteLength;
    }
  }
  return traces;
}

/** `wanted()` gives { rows, fromS, toS, width }, with times counted from each row's `zeroS`. */
export function sampleStore(context, wanted, changed) {
  const kept = new Map();
  const store = { busy: false, failure: null, traceOf, isCurrent, update, expire };
  let [edition, isAskedAgain] = [0, false];

  function traceOf(row) {
    return row.recipe && kept.get(row.key)?.trace;
  }

  /** False while a row still shows another filter or direction. */
  function isCurrent(row) {
    return kept.get(row.key)?.recipe === JSON.stringify(row.recipe);
  }

  function suffices(row, { fromS, toS, width }) {
    const entry = kept.get(row.key);
    if (!isCurrent(row) || entry.edition !== edition) return false;
    const slackS = (toS - fromS) / width / 2;
    const covers = entry.startS <= row.zeroS + fromS + slackS && entry.endS >= row.zeroS + toS - slackS;
    return covers && entry.trace.runs.every((run) => run.kind === "samples" || run.stepS <= 2.5 * slackS);
  }

  async function fetchBatch(rows, { fromS, toS, width }) {
    const share = toS - fromS < MARGINS_BELOW_S ? 0.5 : 0;
    const marginS = share * (toS - fromS);
    const spans = rows.map(({ zeroS }) => ({ startS: zeroS + fromS - marginS, endS: zeroS + toS + marginS }));
    const traces = rows.map(({ recipe }, at) => ({ recipe, start: iso(spans[at].startS), end: iso(spans[at].endS) }));
    const body = JSON.stringify({ width: Math.min(MOST_COLUMNS, Math.ceil(width * (1 + 2 * share))), asOf: context.asOf, traces });
    const asked = edition;
    const reply = await context.request("/traces", { method: "POST", headers: { "Content-Type": "application/json" }, body });
    const decoded = decodeTraces(await reply.arrayBuffer(), spans.map(({ startS }) => startS));
    for (const [at, { key, recipe }] of rows.entries()) {
      kept.delete(key);
      kept.set(key, { ...spans[at], recipe: JSON.stringify(recipe), edition: asked, trace: decoded[at] });
    }
    for (const key of [...kept.keys()].slice(0, -MOST_KEPT)) kept.delete(key);
  }

  /** Looks again after each batch, so that a view which has moved on is not waited for. */
  async function update() {
    isAskedAgain = store.busy;
    if (store.busy) return;
    const taken = new Set();
    async function work() {
      for (;;) {
        const view = wanted();
        const lacking = view.rows.filter((row) => row.recipe && !taken.has(row.key) && !suffices(row, view));
        const rows = firstBatch(lacking, view);
        if (!rows.length || store.failure) return;
        for (const { key } of rows) taken.add(key);
        await fetchBatch(rows, view).catch((error) => (store.failure = error));
        for (const { key } of rows) taken.delete(key);
        changed();
      }
    }
    Object.assign(store, { busy: true, failure: null });
    await Promise.all(Array.from({ length: AT_ONCE }, work));
    store.busy = false;
    // The view may have changed after the workers last looked.
    if (isAskedAgain && !store.failure) return update();
    changed();
  }

  /** What is kept stays on the screen until it has been fetched again. */
  function expire() {
    edition++;
    update();
  }

  return store;
}

/** Beams count by their elements, to stay within the route's limit of channel-hours. */
function firstBatch(rows, { fromS, toS }) {
  let hours = 0;
  const isOverview = toS - fromS >= OVERVIEWS_FROM_S && rows.every(({ recipe }) => !recipe.filters?.length && !recipe.combine);
  return rows.slice(0, isOverview ? OVERVIEW_BATCH : BATCH).filter((row, at) => (hours += (row.channels.length * (toS - fromS)) / 3600) <= 600 || !at);
}
