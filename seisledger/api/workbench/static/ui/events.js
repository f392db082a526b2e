// How the views show an event.

import { h } from "../core/dom.js";
import { fixed, NONE } from "../core/format.js";
import { href } from "../core/router.js";
import { may } from "../core/session.js";
import { VIEWS } from "../shell/views.js";
import { badge } from "./controls.js";

export const ELLIPSES = "ellipses { kind probability semiMajorKm semiMinorKm strikeDeg }";

/** The coverage ellipse, which does not shrink when a few picks happen to agree; as the map takes it. */
export function ellipseOf(location) {
  const ellipse = location?.ellipses.find(({ kind }) => kind === "coverage") ?? location?.ellipses[0];
  return ellipse && { ...ellipse, latitude: location.latitude, longitude: location.longitude };
}

export function magnitudeText({ magnitude, magnitudeType }) {
  return magnitude == null ? NONE : `${magnitudeType ?? "M"} ${fixed(magnitude, 1)}`;
}

export function statusBadge({ rejection, status, mode }) {
  if (rejection) return badge("REJECTED");
  if (status !== "NOT_STARTED") return badge(status);
  return badge(status, mode === "manual" ? "Manual" : "Automatic");
}

/** Links to the views that show one of our events. */
export function eventLinks(id, except = null) {
  const views = VIEWS.filter((view) => view.ofEvent && view.name !== except && may(view.permission));
  return views.map(({ name, title }) => h("a.button", { href: href(name, id), class: name === "review" && "primary" }, title));
}
