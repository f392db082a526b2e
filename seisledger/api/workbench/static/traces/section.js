// A record section: rows of traces on one time axis, with marks on them. It knows nothing of events or drafts.

import { debounced, fill, h, onResize, perFrame } from "../core/dom.js";
import { count, timeOfDay } from "../core/format.js";
import { explain } from "../ui/states.js";
import { penFor } from "./pen.js";
import { listen } from "./gestures.js";
import { AXIS_PX, LABEL_PX, layoutOf } from "./layout.js";
import { paintMarks, picksOn } from "./paint-marks.js";
import { paintTraces } from "./paint-traces.js";
import { sampleStore } from "./samples.js";

const [SHORTEST_S, LONGEST_S] = [0.05, 86_399];

/**
 * The axis runs from `scene.fromS` to `toS`, counted from each row's `zeroS`. `told` is as gestures.js says,
 * with viewed() for when the axis has come to rest.
 */
export function recordSection(context, told) {
  const scene = {
    rows: [],
    fromS: 0,
    toS: 60,
    isClock: false,
    axisTitle: () => "",
    gain: 1,
    scaleBy: "trace",
    rowsShown: "auto",
    tool: "select",
    mayEdit: false,
    showPredicted: true,
    stressFree: false,
    picks: new Map(),
    masks: new Map(),
    origins: [],
    selected: new Set(),
    selectedMask: null,
    moved: new Map(),
    band: null,
    pointer: null,
  };
  const [lower, upper] = [h("canvas", { role: "img" }), h("canvas.marks")];
  const [grip, readout, notice, depth] = [h("span.grip"), h("span.readout"), h("div.notice"), h("div")];
  const element = h("div.section", { "aria-busy": true, onscroll: draw }, h("div.sheet", lower, upper, grip, readout, notice), depth);
  const layout = () => layoutOf(scene, element.clientWidth, element.clientHeight, element.scrollTop);
  const samples = sampleStore(context, inSight, () => drawTraces());
  const [drawTraces, drawMarks] = [perFrame(paintLower), perFrame(paintUpper)];
  const viewed = debounced(() => context.signal.aborted || told.viewed(), 200);
  const section = { element, scene, layout, set, show, zoom, pan, reveal, drawMarks, reload: samples.expire };

  function inSight() {
    const { lanes, plotWidth } = layout();
    const rows = plotWidth > 1 ? lanes.map(({ row }) => row) : [];
    return { rows, fromS: scene.fromS, toS: scene.toS, width: Math.min(4096, plotWidth * devicePixelRatio) };
  }

  function draw() {
    depth.style.height = `${Math.floor(scene.rows.length * layout().rowPx) + AXIS_PX}px`;
    element.setAttribute("aria-busy", true);
    samples.update();
    drawTraces();
    drawMarks();
  }

  function paintLower() {
    const now = layout();
    paintTraces(penFor(lower, now.width, now.height), scene, now, samples);
    const drawn = now.lanes.filter(({ row }) => samples.traceOf(row)?.runs.length).length;
    lower.setAttribute("aria-label", `Record section: ${count(scene.rows.length, "row")}, ${drawn} drawn`);
    element.setAttribute("aria-busy", samples.busy);
    const { failure } = samples;
    const again = h("button", { onclick: draw }, "Try again");
    fill(notice, failure && failure.name !== "AbortError" && h("p.problem", { role: "alert" }, "The waveforms could not be loaded. ", explain(failure), " ", again));
  }

  function paintUpper() {
    const now = layout();
    paintMarks(penFor(upper, now.width, now.height), scene, now);
    const { pointer } = scene;
    const decimals = Math.max(0, Math.min(4, Math.ceil(Math.log10(now.pxPerS))));
    fill(readout, pointer && `${timeOfDay(now.timeAt(pointer.lane.row, pointer.x), decimals)} UTC`);
    placeGrip(now);
  }

  /** A handle on the one selected pick, to show that it can be dragged. */
  function placeGrip(now) {
    const isSelected = ({ id }) => scene.selected.has(id);
    const lane = scene.mayEdit && scene.selected.size === 1 && now.lanes.findLast(({ row }) => picksOn(row, scene).some(isSelected));
    const pick = lane && picksOn(lane.row, scene).find(isSelected);
    const x = pick && now.xOf(lane.row, scene.moved.get(pick.id) ?? pick.timeS);
    grip.hidden = !pick || x < LABEL_PX || x > now.width || lane.bottom > now.plotHeight + 1;
    if (!grip.hidden) grip.style.translate = `${x}px ${lane.bottom}px`;
  }

  function set(changes) {
    Object.assign(scene, changes);
    draw();
  }

  function show(fromS, toS) {
    const spanS = Math.max(SHORTEST_S, Math.min(LONGEST_S, toS - fromS));
    const middleS = (fromS + toS) / 2;
    set({ fromS: middleS - spanS / 2, toS: middleS + spanS / 2 });
    viewed();
  }

  function zoom(factor, atS = (scene.fromS + scene.toS) / 2) {
    const spanS = scene.toS - scene.fromS;
    const held = Math.max(SHORTEST_S / spanS, Math.min(LONGEST_S / spanS, factor));
    show(atS + (scene.fromS - atS) * held, atS + (scene.toS - atS) * held);
  }

  /** By a share of the width. */
  function pan(share) {
    const byS = share * (scene.toS - scene.fromS);
    show(scene.fromS + byS, scene.toS + byS);
  }

  /** Scrolls and pans no more than it takes to bring a pick into sight; with a span, centres it in that. */
  function reveal({ station, timeS }, spanS = null) {
    const own = scene.rows.filter((row) => row.station === station);
    if (!own.length) return;
    const { rowPx, plotHeight } = layout();
    const lowest = (own.at(-1).index + 1) * rowPx - plotHeight;
    element.scrollTop = Math.min(own[0].index * rowPx, Math.max(element.scrollTop, Math.ceil(lowest)));
    const [atS, halfS] = [timeS - own[0].zeroS, (spanS ?? scene.toS - scene.fromS) / 2];
    if (spanS || atS < scene.fromS + halfS / 10 || atS > scene.toS - halfS / 10) show(atS - halfS, atS + halfS);
  }

  listen(upper, section, told);
  onResize(element, context.signal, draw);
  context.onTheme(draw);
  context.onReconnect(draw);
  return section;
}
