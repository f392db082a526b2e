// Two hypotheses of an event, on a map and field by field.

import { fill, h } from "../../core/dom.js";
import { distance, fixed, KM_PER_DEGREE, person } from "../../core/format.js";
import { createMap } from "../../map/map.js";
import { course, ellipseRing } from "../../map/sphere.js";
import { panel, select } from "../../ui/controls.js";
import { ELLIPSES, ellipseOf } from "../../ui/events.js";
import { empty, loader } from "../../ui/states.js";
import { differenceTable, folded } from "./values.js";

const HYPOTHESES = `query($id: ID!, $asOf: AsOf) {
  event(id: $id, asOf: $asOf) {
    preferred { number }
    hypotheses {
      number parent analyst stage
      location { latitude longitude depthKm ${ELLIPSES} }
      associations { detectionId station phase }
    }
  }
}`;
const DIFFERENCE = `query($id: ID!, $before: Int, $after: Int, $asOf: AsOf) {
  hypothesisDiff(before: { eventId: $id, number: $before }, after: { eventId: $id, number: $after }, asOf: $asOf) {
    field before after change
  }
}`;
// These change with every relocation, and would bury what somebody decided.
const FOLLOWING = /ellipses\[|weighted_square_sum|\.stations\[.*\]\.(?!defining)|^associations\[.*\]\.(?!phase|\w+_defining|detection_hypothesis)/;

function labelled(rows, hypotheses) {
  const arrivals = new Map(hypotheses.flatMap((each) => each.associations).map((each) => [each.detectionId, `${each.station} ${each.phase ?? ""}`]));
  const label = (field) =>
    field
      .replace(/^location\.(origin\.)?|^associations(?=\[)|^magnitudes(?=\[)|_ns$/g, "")
      .split(/[[\]]+\.?|\.(?![^[]*\])/)
      .filter(Boolean)
      .map((part) => arrivals.get(part) ?? part.replace(/_(km|s|nm|deg)$/, ", $1").replaceAll("_", " "))
      .join(" › ");
  return rows.map((row) => ({ ...row, label: label(row.field) }));
}

export function difference(context) {
  const { id } = context;
  const wanted = { before: Number(context.params.before), after: Number(context.params.after) };
  const map = createMap({ signal: context.signal, label: "Map of both hypotheses", legend: false });
  const [body, choices] = [h("div.scroll"), h("div.row")];

  function choice(side, hypotheses, chosen) {
    const name = ({ number, analyst, stage }) => `${number}: ${analyst ? `${person(analyst)} in ${stage}` : "automatic"}`;
    const onchange = ({ target }) => {
      wanted[side] = Number(target.value);
      context.setParams({ [side]: target.value });
      load();
    };
    return select(hypotheses.map((each) => [each.number, name(each)]), { "aria-label": `Hypothesis ${side}`, value: chosen.number, onchange });
  }

  function drawMap(before, after) {
    const sides = [[before, { colour: "muted", hollow: true, dashed: true }], [after, { colour: "accent" }]].filter(([each]) => each.location);
    const ellipses = sides.map(([{ location }, look]) => ellipseOf(location) && { ...ellipseOf(location), ...look }).filter(Boolean);
    const events = sides.map(([{ number, location }, look]) => ({ id: `Hypothesis ${number}`, ...location, ...look, radius: look.hollow ? 6.5 : 4.5 }));
    map.set({ events, ellipses, paths: events.length === 2 ? [{ from: events[0], to: events[1] }] : [] });
    map.fit([...events, ...ellipses.flatMap((each) => ellipseRing(each, 8))]);
  }

  const load = loader(body, async () => {
    const { event } = await context.query(HYPOTHESES, { id });
    const hypotheses = event?.hypotheses ?? [];
    const numbered = (number) => hypotheses.find((each) => each.number === number);
    map.element.hidden = !event;
    fill(choices);
    if (!event) return empty("There is nothing to compare");
    const after = numbered(wanted.after) ?? numbered(event.preferred.number);
    const before = numbered(wanted.before) ?? numbered(after.parent) ?? hypotheses[0];
    drawMap(before, after);
    if (hypotheses.length < 2) return empty("It has only one hypothesis", "Once an analyst or later data give it another, what changed is shown here.");
    fill(choices, "○", choice("before", hypotheses, before), "→ ●", choice("after", hypotheses, after));

    const { hypothesisDiff } = await context.query(DIFFERENCE, { id, before: before.number, after: after.number });
    if (!hypothesisDiff.length) return empty("These two do not differ");
    const rows = labelled(hypothesisDiff, [before, after]);
    const table = (isFollowing) => differenceTable(rows.filter(({ field }) => FOLLOWING.test(field) === isFollowing), [before, after].map(({ number }) => `Hypothesis ${number}`));
    const following = rows.filter(({ field }) => FOLLOWING.test(field)).length;
    const moved = before.location && after.location && course(before.location, after.location);
    return [
      moved?.distanceDeg > 0 && h("p.padded", "The epicentre moved ", h("strong", distance(moved.distanceDeg * KM_PER_DEGREE)), ` towards ${fixed(moved.azimuthDeg, 0, "°")}.`),
      following < rows.length && table(false),
      following > 0 && folded(`${following} more in residuals, ellipses and station magnitudes`, () => table(true)),
    ];
  });

  return { element: panel("Difference", [map.element, body], choices), load };
}
