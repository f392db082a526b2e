// What the pointer does on a record section.

import { LABEL_PX } from "./layout.js";
import { masksOn, picksOn } from "./paint-marks.js";

const REACH_PX = 6;
const SLACK_PX = 3;

export const GESTURES = [
  { keys: "Wheel", does: "Zoom; over the labels, scroll" },
  { keys: "Drag", does: "Pan, or move a pick" },
  { keys: "Shift+Drag", does: "Select the picks in a box" },
  { keys: "Shift+Click", does: "Select one more pick" },
];

/** `told` has select(ids, adding), selectMask(id), retime(pick, timeS), add(row, timeS, phase), mask(row, startS, endS). */
export function listen(canvas, section, told) {
  const { scene } = section;
  let gesture = null;

  function pointOf({ clientX, clientY }) {
    const { left, top } = canvas.getBoundingClientRect();
    const [x, y, layout] = [clientX - left, clientY - top, section.layout()];
    const lane = x >= LABEL_PX ? layout.laneAt(y) : undefined;
    return { x, y, lane, timeS: lane && layout.timeAt(lane.row, x) };
  }

  /** Among picks that lie together, a selected one goes first, then one of this event. */
  function pickAt({ lane, timeS }) {
    const { pxPerS } = section.layout();
    const away = (pick) => Math.abs(pick.timeS - timeS) * pxPerS;
    const rank = (pick) => away(pick) - (scene.selected.has(pick.id) ? REACH_PX : pick.association ? 2 : 0);
    return lane && picksOn(lane.row, scene).filter((pick) => away(pick) <= REACH_PX).sort((a, b) => rank(a) - rank(b))[0];
  }

  const across = (from, to) => ({ left: Math.min(from.x, to.x), right: Math.max(from.x, to.x) });

  function dragPick(from, pick) {
    const timeAt = (to) => pick.timeS + (to.x - from.x) / section.layout().pxPerS;
    told.select([pick.id], false);
    if (!scene.mayEdit) return pan(from, () => {});
    return {
      move: (to) => scene.moved.set(pick.id, timeAt(to)),
      drop: (to) => told.retime(pick, timeAt(to)),
      cancel: () => scene.moved.delete(pick.id),
    };
  }

  function drawMask(from) {
    const { row, top, bottom } = from.lane;
    return {
      move: (to) => (scene.band = { ...across(from, to), top, bottom, tone: "warn" }),
      drop: (to) => told.mask(row, ...Object.values(across(from, to)).map((x) => section.layout().timeAt(row, x))),
    };
  }

  function box(from, pick) {
    const bandTo = (to) => ({ ...across(from, to), top: Math.min(from.y, to.y), bottom: Math.max(from.y, to.y), tone: "accent" });
    function drop(to) {
      const [{ left, right, top, bottom }, { lanes, xOf }] = [bandTo(to), section.layout()];
      const inside = ({ row }) => picksOn(row, scene).filter(({ timeS }) => xOf(row, timeS) >= left && xOf(row, timeS) <= right);
      const picks = lanes.filter((lane) => lane.bottom > top && lane.top < bottom).flatMap(inside);
      // A box should not take other events' detections along with the ones that were meant.
      const meant = picks.filter((each) => each.association || !each.eventId);
      told.select((meant.length ? meant : picks).map(({ id }) => id), true);
    }
    return { move: (to) => (scene.band = bandTo(to)), drop, click: () => pick && told.toggle(pick.id) };
  }

  function pan(from, click) {
    let last = from;
    function move(to) {
      section.pan((last.x - to.x) / section.layout().plotWidth);
      section.element.scrollTop += last.y - to.y;
      last = to;
    }
    return { move, click };
  }

  function clickOnNothing({ lane, timeS }) {
    const reachS = SLACK_PX / section.layout().pxPerS;
    const mask = lane && masksOn(lane.row, scene).find(({ startS, endS }) => timeS >= startS - reachS && timeS <= endS + reachS);
    if (mask) told.selectMask(mask.id);
    else told.select([], false);
  }

  function begin(from, event) {
    const pick = pickAt(from);
    if (event.shiftKey || event.ctrlKey || event.metaKey) return box(from, pick);
    if (scene.tool === "mask" && from.lane) return drawMask(from);
    if (scene.tool !== "select" && from.lane) return pan(from, () => told.add(from.lane.row, from.timeS, scene.tool));
    return pick ? dragPick(from, pick) : pan(from, () => clickOnNothing(from));
  }

  function end(event) {
    if (!gesture) return;
    const { hasMoved, drop, click, cancel } = gesture;
    gesture = scene.band = null;
    if (event.type !== "pointerup") cancel?.();
    else (hasMoved ? drop : click)?.(pointOf(event));
    section.drawMarks();
  }

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    const from = pointOf(event);
    gesture = { from, ...begin(from, event) };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    const point = pointOf(event);
    scene.pointer = point.lane ? point : null;
    if (gesture) {
      gesture.hasMoved ||= Math.hypot(point.x - gesture.from.x, point.y - gesture.from.y) > SLACK_PX;
      if (gesture.hasMoved) gesture.move(point);
    } else if (scene.tool !== "select") canvas.style.cursor = point.lane ? "crosshair" : "";
    else canvas.style.cursor = pickAt(point) ? (scene.mayEdit ? "ew-resize" : "pointer") : "";
    section.drawMarks();
  });
  for (const type of ["pointerup", "pointercancel"]) canvas.addEventListener(type, end);
  canvas.addEventListener("pointerleave", () => {
    scene.pointer = null;
    section.drawMarks();
  });
  // A list that was last used would swallow the keys.
  canvas.addEventListener("pointerenter", () => document.activeElement?.matches("select") && document.activeElement.blur());
  canvas.addEventListener(
    "wheel",
    (event) => {
      const [{ x }, layout] = [pointOf(event), section.layout()];
      if (x < LABEL_PX) return;
      event.preventDefault();
      const [dx, dy] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? 30 : 1));
      if (event.shiftKey || Math.abs(dx) > Math.abs(dy)) section.pan((dx || dy) / layout.plotWidth);
      else section.zoom(2 ** (dy / 300), layout.axisTimeAt(x));
    },
    { passive: false },
  );
}
