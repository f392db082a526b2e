// The bar beneath the traces: what is selected and what can be done with it, or else a legend.

import { h } from "../core/dom.js";
import { count, duration, fixed, signed, timeOfDay } from "../core/format.js";
import { href } from "../core/router.js";
import { withPrefix } from "./pen.js";

export function action(text, key, onclick, attributes = {}) {
  return h("button", { onclick: () => onclick(), title: key && `${text} (${key})`, ...attributes }, text);
}

export function legend(isReview, warning) {
  const item = (sample, text) => h("span.key", sample, text);
  return [
    isReview && [item(h("span.flag.filled", "P"), "defining"), item(h("span.flag", "P"), "not defining"), item(h("span.dashed"), "predicted")],
    item(h(isReview ? "span.muted" : "span.flag", "P?"), "unassociated"),
    item(h("span.muted", "(P)"), isReview ? "of another event" : "of an event"),
    item(h("span.hatched"), "masked"),
    h("span.spacer"),
    warning ? h("strong.caution", `▲ ${warning}`) : h("span.muted", "? lists the keys"),
  ];
}

function describePick(pick) {
  const { association: own, eventId } = pick;
  const values = [
    `${timeOfDay(pick.timeS, 3)}${pick.timeSigmaS ? ` ±${fixed(pick.timeSigmaS, 2)} s` : ""}`,
    own?.timeResidualS != null && `residual ${signed(own.timeResidualS, 2, "s")}`,
    pick.snr != null && `SNR ${fixed(pick.snr, pick.snr < 10 ? 1 : 0)}`,
    pick.azimuthDeg != null && `from ${fixed(pick.azimuthDeg, 0, "°")}`,
    pick.slownessSDeg != null && fixed(pick.slownessSDeg, 1, "s/°"),
    pick.amplitudeNm != null && `${withPrefix(pick.amplitudeNm * 1e-9, "m")}${pick.periodS ? ` at ${fixed(pick.periodS, 2, "s")}` : ""}`,
  ];
  const text = values.filter(Boolean).join(" · ");
  const home = !own && (eventId ? h("a", { href: href("review", eventId) }, "its event") : h("span", "unassociated"));
  return [h("strong", `${pick.phase ?? "Onset"} at ${pick.station}`), home, h("span.muted.values", { title: text }, text)];
}

export function pickBar(picks, actions) {
  const stations = new Set(picks.map(({ station }) => station)).size;
  const several = [h("strong", `${count(picks.length, "pick")} at ${count(stations, "station")}`), h("span.values")];
  return [picks.length === 1 ? describePick(picks[0]) : several, actions];
}

export function maskBar(mask, actions) {
  const text = `${timeOfDay(mask.startS, 2)}, ${duration(mask.endS - mask.startS)} · ${mask.rationale ?? "found by quality control"}`;
  return [h("strong", `Mask on ${mask.channel}: ${mask.kind}`), h("span.muted.values", { title: text }, text), actions];
}
