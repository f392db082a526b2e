// What an analyst does to the event as a whole.

import { ApiError } from "../../core/api.js";
import { dateTime, fixed, iso, parseTime, seconds } from "../../core/format.js";
import { href, navigate } from "../../core/router.js";
import { action } from "../../traces/selection-bar.js";
import { ask } from "../../ui/dialog.js";
import { attempt } from "../../ui/states.js";
import { toast } from "../../ui/toast.js";

const TYPES = ["earthquake", "induced or triggered event", "explosion", "quarry blast", "mining explosion", "chemical explosion", "nuclear explosion", "rock burst", "collapse", "landslide", "sonic boom", "meteorite", "other event"];
const NEARBY_S = 600;
const NEARBY = `query($start: Time, $end: Time) {
  events(start: $start, end: $end, includeUnlocated: true, first: 200) { nodes { id time region magnitude magnitudeType } }
}`;
const COMPLETE = `mutation($id: ID!, $stage: String, $version: Int) { completeEvent(eventId: $id, stage: $stage, version: $version) { id } }`;
const REOPEN = `mutation($id: ID!, $stage: String, $reason: String!) { reopenEvent(eventId: $id, stage: $stage, reason: $reason) { id } }`;

export function eventEdits(context, review, draft) {
  const { id } = review;
  const edit = (name, values = {}) => draft.edit(name, { eventId: id, ...values });
  const reason = (name) => [{ name, label: "Reason", required: true }];

  function restrain() {
    const { location, parameters } = review.hypothesis;
    const held = parameters?.location ?? {};
    const number = (name, label, value, now) => ({ name, label, type: "number", value: value ?? "", placeholder: now == null ? "Free" : `Free, now ${now}` });
    const fields = [
      number("depthKm", "Hold the depth at, km", held.fixed_depth_km, location?.depthKm.toFixed(1)),
      number("latitude", "Hold the latitude at, °N", held.fixed_epicentre?.[0], location?.latitude.toFixed(3)),
      number("longitude", "Hold the longitude at, °E", held.fixed_epicentre?.[1], location?.longitude.toFixed(3)),
      { name: "time", label: "Hold the origin time at, UTC", value: held.fixed_time_ns ? dateTime(held.fixed_time_ns / 1e9, 3) : "", placeholder: "Free" },
      { name: "earthModel", label: "Earth model", placeholder: location?.earthModel, hint: "Such as ak135, iasp91 or one that was imported." },
      { name: "afresh", label: "Search the whole Earth", type: "checkbox" },
    ];
    function relocate({ earthModel, afresh, time, ...place }) {
      if (time && !parseTime(time)) throw new ApiError("REFUSED", "write a time such as 2026-01-31 12:00:00.5");
      return edit("relocate", { restraints: { ...place, time: time ? parseTime(time) : null }, earthModel: earthModel.trim() || null, afresh });
    }
    return ask({ title: "Relocate with restraints", fields, submit: "Relocate", action: relocate });
  }

  function setType() {
    const present = review.hypothesis.eventType ?? "";
    const options = [["", "Not stated"], ...new Set([...TYPES, present].filter(Boolean))];
    const fields = [{ name: "type", label: "Type", options, value: present }];
    return ask({ title: "Type of event", fields, submit: "Set", action: ({ type }) => edit("setEventType", { type: type || null }) });
  }

  async function merge() {
    const { originS } = review.arrangement;
    const { events } = await context.query(NEARBY, { start: iso(originS - NEARBY_S), end: iso(originS + NEARBY_S) });
    const apart = ({ time }) => Math.abs(seconds(time) - originS);
    const others = events.nodes.filter((event) => event.id !== id).sort((a, b) => apart(a) - apart(b));
    if (!others.length) return toast("No other event lies within ten minutes of this one.");
    const options = others.map((each) => [each.id, `${dateTime(each.time, 1)}  ${each.magnitudeType ?? "M"} ${fixed(each.magnitude, 1)}  ${each.region ?? ""}`]);
    const form = { title: "Merge another event into this one", text: "Its picks come here, and it is rejected.", submit: "Merge" };
    return ask({ ...form, fields: [{ name: "otherId", label: "Event", options }], action: (values) => edit("mergeEvents", values) });
  }

  /** Makes a further event in the draft, and goes to it. */
  async function spinOff(name, values) {
    const after = await attempt(() => draft.edit(name, values));
    const made = after?.events.findLast((event) => event.id !== id && event.hypothesis.parent == null);
    if (made) navigate(href("review", made.id));
  }

  function selectionActions(picks, { onEvent }) {
    const detectionIds = picks.map((pick) => pick.id);
    if (!picks.every(({ association }) => association)) return action("Build a new event of these", null, () => spinOff("buildEvent", { detectionIds }));
    const isExcluded = detectionIds.every((each) => review.hypothesis.unscreened.includes(each));
    return [
      action("Let the locator decide what defines", null, () => onEvent("setDefining", picks, { reset: true })),
      action(isExcluded ? "Use in screening" : "Keep out of screening", null, () => onEvent("excludeFromScreening", picks, { excluded: !isExcluded })),
      action("Split off as a new event", null, () => spinOff("splitEvent", { eventId: id, detectionIds })),
    ];
  }

  async function save(values = {}) {
    const saved = await attempt(() => draft.save(values));
    if (!saved) return;
    toast(values.complete ? "Saved and complete." : "Saved.", "good");
    await review.reload();
  }

  async function complete() {
    if (draft.current || draft.waiting) return save({ complete: true });
    await attempt(() => context.mutate(COMPLETE, { id, stage: review.stage, version: review.stored.version }), "Complete.");
    await review.reload();
  }

  async function reopen() {
    const act = (values) => context.mutate(REOPEN, { id, stage: review.stage, ...values });
    if (await ask({ title: "Reopen the event", fields: reason("reason"), submit: "Reopen", action: act })) await review.reload();
  }

  async function saveWithNote() {
    const given = await ask({ title: "Save with a note", fields: [{ name: "note", label: "Note", type: "textarea", required: true }], submit: "Save" });
    if (given) await save(given);
  }

  return {
    relocate: () => attempt(() => edit("relocate")),
    resize: (parameters) => attempt(() => edit("recomputeMagnitudes", { parameters })),
    reject: () => ask({ title: "Reject the event", text: "Its picks become free when you save.", fields: reason("rationale"), submit: "Reject", danger: true, action: (values) => edit("rejectEvent", values) }),
    reinstate: () => attempt(() => edit("reinstateEvent")),
    merge: () => attempt(merge),
    restrain,
    setType,
    selectionActions,
    save,
    saveWithNote,
    complete,
    reopen,
  };
}
