// Paints the upper layer of a record section: masks, predictions, picks and the gesture in hand.

import { colour } from "../core/theme.js";
import { font, write } from "./pen.js";
import { clipToPlot, LABEL_PX } from "./layout.js";

const FLAG_PX = 13;

/** By the wave that reaches the station. */
export function phaseToken(phase) {
  const wave = /^L[gQ]/.test(phase ?? "") ? "S" : phase?.match(/[PS]/g)?.at(-1);
  return { P: "phase-p", S: "phase-s" }[wave] ?? "phase-other";
}

export function masksOn(row, scene) {
  return row.maskChannels.flatMap((channel) => scene.masks.get(channel) ?? []);
}

export function picksOn(row, scene) {
  return scene.picks.get(row.station) ?? [];
}

export function paintMarks(pen, scene, layout) {
  clipToPlot(pen, layout);
  for (const lane of layout.lanes) {
    for (const mask of masksOn(lane.row, scene)) paintMask(pen, mask, lane, layout, mask.id === scene.selectedMask);
    if (scene.showPredicted) paintPredicted(pen, lane, layout);
    paintPicks(pen, scene, lane, layout);
  }
  paintOrigins(pen, scene, layout);
  const { band, pointer } = scene;
  if (band) {
    const box = [band.left, band.top, band.right - band.left, band.bottom - band.top];
    pen.fillStyle = pen.strokeStyle = colour(band.tone);
    pen.strokeRect(...box);
    pen.globalAlpha = 0.15;
    pen.fillRect(...box);
  } else if (pointer) {
    pen.globalAlpha = 0.5;
    pen.fillStyle = colour("accent");
    pen.fillRect(Math.round(pointer.x), 0, 1, layout.plotHeight);
  }
}

/** Hatched, so that it is told from a selection without its colour. */
function paintMask(pen, mask, { row, top, bottom }, layout, isSelected) {
  const left = Math.max(LABEL_PX - 2, layout.xOf(row, mask.startS));
  const width = Math.max(2, Math.min(layout.width + 2, layout.xOf(row, mask.endS)) - left);
  if (left > layout.width || layout.xOf(row, mask.endS) < LABEL_PX) return;
  pen.save();
  pen.beginPath();
  // A doubtful clock spoils no sample, so it is a strip that leaves the trace clear.
  const height = mask.kind === "timing" ? Math.min(15, layout.rowPx - 2) : layout.rowPx - 2;
  pen.rect(left, bottom - 1 - height, width, height);
  pen.fillStyle = pen.strokeStyle = colour("warn");
  pen.lineWidth = 2;
  if (isSelected) pen.stroke();
  pen.clip();
  pen.globalAlpha = 0.12;
  pen.fill();
  pen.beginPath();
  for (let x = left - layout.rowPx; x < left + width; x += 9) {
    pen.moveTo(x, bottom);
    pen.lineTo(x + layout.rowPx, top);
  }
  Object.assign(pen, { globalAlpha: 0.28, lineWidth: 1 }).stroke();
  Object.assign(pen, { globalAlpha: 1, font: font(10, 600) });
  if (layout.rowPx >= 20 && width > pen.measureText(mask.kind).width + 8) write(pen, mask.kind, left + 4, bottom - 8, colour("warn"));
  pen.restore();
}

function paintPredicted(pen, { row, top, bottom }, layout) {
  let free = -Infinity;
  pen.font = `italic ${font(10)}`;
  pen.setLineDash([3, 3]);
  for (const { phase, timeS } of row.predicted) {
    const x = Math.round(layout.xOf(row, timeS)) + 0.5;
    if (x < LABEL_PX - 40 || x > layout.width) continue;
    pen.strokeStyle = colour(phaseToken(phase));
    pen.beginPath();
    pen.moveTo(x, bottom);
    pen.lineTo(x, top + layout.rowPx * 0.3);
    pen.stroke();
    if (!row.isLast || layout.rowPx < 24 || x < free) continue;
    write(pen, phase, x - 3, bottom - 6, pen.strokeStyle, "right");
    free = x + 26;
  }
  pen.setLineDash([]);
}

function paintPicks(pen, scene, { row, top }, layout) {
  const flags = [];
  const placed = picksOn(row, scene)
    .map((pick) => ({ pick, x: layout.xOf(row, scene.moved.get(pick.id) ?? pick.timeS), isSelected: scene.selected.has(pick.id) }))
    .filter(({ x }) => x > LABEL_PX - 60 && x < layout.width)
    .sort((a, b) => b.isSelected - a.isSelected || Boolean(b.pick.association) - Boolean(a.pick.association));
  pen.font = font(10, 650);
  for (const { pick, x, isSelected } of placed) {
    const isLoud = pick.association || (scene.stressFree && !pick.eventId);
    const ink = colour(isLoud ? phaseToken(pick.phase) : "muted");
    if (isSelected || pick.association) {
      const halfPx = Math.max(isSelected ? 4 : 0, (pick.timeSigmaS ?? 0) * layout.pxPerS);
      Object.assign(pen, { globalAlpha: isSelected ? 0.25 : 0.12, fillStyle: isSelected ? colour("accent") : ink });
      pen.fillRect(x - halfPx, top, 2 * halfPx, layout.rowPx);
    }
    Object.assign(pen, { globalAlpha: isLoud || isSelected ? 1 : 0.6, fillStyle: ink });
    const thickness = isSelected || pick.association ? 2 : 1;
    pen.fillRect(Math.round(x - thickness / 2), top + 1, thickness, layout.rowPx - 2);
    pen.globalAlpha = 1;
    const text = flagText(pick);
    const width = pen.measureText(text).width + 7;
    if (!row.isFirst || layout.rowPx < 18 || flags.some(([left, right]) => x < right && x + width > left)) continue;
    flags.push([x, x + width]);
    paintFlag(pen, text, Math.round(x), top + 1, width, ink, pick, isLoud);
  }
}

/** A question mark is on one that no event has, and brackets on one of another event. */
function flagText({ phase, association, eventId }) {
  if (association) return phase ?? "?";
  return eventId ? `(${phase ?? "?"})` : `${phase ?? ""}?`;
}

/** Filled if it defines the location, and otherwise hollow. */
function paintFlag(pen, text, x, top, width, ink, { association }, isLoud) {
  const isFilled = association && (association.timeDefining || association.azimuthDefining || association.slownessDefining);
  if (isLoud) {
    Object.assign(pen, { fillStyle: isFilled ? ink : colour("surface"), strokeStyle: ink });
    pen.fillRect(x, top, width, FLAG_PX);
    pen.strokeRect(x + 0.5, top + 0.5, width - 1, FLAG_PX - 1);
  }
  write(pen, text, x + 3.5, top + FLAG_PX / 2 + 0.5, isFilled ? colour("surface") : ink);
}

function paintOrigins(pen, scene, layout) {
  let free = -Infinity;
  pen.font = font(10, 650);
  for (const { timeS, text } of scene.origins) {
    const x = Math.round(layout.xOf({ zeroS: 0 }, timeS));
    Object.assign(pen, { globalAlpha: 0.7, fillStyle: colour("good") }).fillRect(x, 0, 1, layout.plotHeight);
    pen.globalAlpha = 1;
    if (x < free) continue;
    const width = pen.measureText(`★ ${text}`).width + 8;
    Object.assign(pen, { fillStyle: colour("good-soft") }).fillRect(x + 1, layout.plotHeight - 15, width, 15);
    write(pen, `★ ${text}`, x + 4, layout.plotHeight - 7, colour("good"));
    free = x + width;
  }
}
