// The detections and masks around what is in sight, as the server has them and as a draft changes them.

import { allPages } from "../core/api.js";
import { iso, seconds } from "../core/format.js";
import { DETECTION_FIELDS } from "./fields.js";

export const MOST_MARKS = 3000;

const paged = (name, fields) => `query($start: Time, $end: Time, $after: String, $asOf: AsOf) {
  page: ${name}(start: $start, end: $end, first: 1000, after: $after, asOf: $asOf) {
    nodes { ${fields} } pageInfo { hasNextPage endCursor }
  }
}`;
const DETECTIONS = paged("detections", `${DETECTION_FIELDS} phase eventId`);
const MASKS = paged("masks", "id version channel kind start end rationale");

export async function loadMarks(context, startS, endS) {
  const all = (document) => allPages(async (after) => (await context.query(document, { start: iso(startS), end: iso(endS), after })).page, MOST_MARKS);
  const [detections, masks] = await Promise.all([DETECTIONS, MASKS].map(all));
  return {
    startS,
    endS,
    isWhole: detections.length < MOST_MARKS && masks.length < MOST_MARKS,
    detections,
    masks: masks.map((mask) => ({ ...mask, startS: seconds(mask.start), endS: seconds(mask.end) })),
  };
}

/**
 * Picks by id. `own` is the event under review, as { id, associations }; its picks have an `association`.
 * `nameOf` gives the station on whose rows a pick is drawn.
 */
export function picksOf(detections, draft, own, nameOf) {
  const drafted = draft?.events ?? [];
  const retold = new Set([own?.id, ...drafted.map(({ id }) => id)]);
  const freed = (each) => ({ ...each, eventId: null, phase: each.phaseHint });
  const found = new Map(detections.map((each) => [each.id, retold.has(each.eventId) ? freed(each) : each]));
  for (const each of draft?.detections ?? []) {
    if (each.rejection) found.delete(each.id);
    else found.set(each.id, freed(each));
  }
  const claim = (eventId, associations, isOwn) => {
    for (const association of associations.filter(({ detection }) => detection)) {
      const { detection, phase } = association;
      found.set(detection.id, { ...detection, eventId, phase: phase ?? detection.phaseHint, association: isOwn ? association : null });
    }
  };
  for (const { id, rejection, hypothesis } of drafted) if (!rejection) claim(id, hypothesis.associations, false);
  if (own) claim(own.id, own.associations, true);
  return new Map([...found].map(([id, each]) => [id, { ...each, station: nameOf(each.station), timeS: seconds(each.time) }]));
}
