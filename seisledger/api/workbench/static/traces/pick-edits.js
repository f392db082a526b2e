// What an analyst does to picks. Each becomes a step of the draft.

import { debounced } from "../core/dom.js";
import { count, iso } from "../core/format.js";
import { ask } from "../ui/dialog.js";
import { attempt } from "../ui/states.js";

/** `desk` gives the section, the draft, the event under review, the picks and the selection. */
export function pickEdits(desk) {
  const { section, draft } = desk;
  const { moved } = section.scene;
  const ids = (picks) => picks.map(({ id }) => id);
  const own = () => desk.selection().filter((pick) => pick.association);
  const titled = (picks) => (picks.length === 1 ? `${picks[0].phase ?? "the onset"} at ${picks[0].station}` : count(picks.length, "pick"));

  /** It is drawn where it was dropped until the server has answered. */
  async function retime(pick, timeS) {
    moved.set(pick.id, timeS);
    await attempt(() => draft.edit("retimeDetection", { detectionId: pick.id, time: iso(timeS) }));
    if (moved.get(pick.id) === timeS) moved.delete(pick.id);
    section.drawMarks();
  }

  const settle = debounced((pick) => moved.has(pick.id) && retime(pick, moved.get(pick.id)), 400);

  function nudge(pixels) {
    const [pick, ...others] = desk.selection();
    if (!pick || others.length) return;
    moved.set(pick.id, (moved.get(pick.id) ?? pick.timeS) + pixels / section.layout().pxPerS);
    section.drawMarks();
    settle(pick);
  }

  /** An event has one direct P and S at a station, so a second one moves the first. */
  async function add(row, timeS, phase) {
    const isSame = (pick) => pick.association && pick.station === row.station && pick.phase?.replace(/[gbn]$/, "") === phase;
    const same = [...desk.picks().values()].filter(isSame).sort((a, b) => Math.abs(a.timeS - timeS) - Math.abs(b.timeS - timeS))[0];
    if (same) {
      desk.select([same.id]);
      return retime(same, timeS);
    }
    const values = { channel: row.pickChannel, time: iso(timeS), phase: phase === "other" ? await askForPhase(row) : phase };
    const after = values.phase && (await attempt(() => draft.edit("addDetection", { ...values, eventId: desk.eventId() })));
    if (after) desk.select([after.detections.at(-1).id]);
  }

  const phaseField = (value) => ({ name: "phase", label: "Phase", value, required: true, hint: "Such as Pn, Sg, pP or Lg. N marks noise, which never defines.", onfocus: ({ target }) => target.select() });

  function askForPhase(row) {
    return ask({ title: `New pick at ${row.station}`, fields: [phaseField("")], submit: "Add", action: ({ phase }) => phase });
  }

  /** If one of several is refused, trying again does not repeat those that were done. */
  function askForEach(form, mutation) {
    const left = desk.selection();
    if (!left.length) return;
    async function action(values) {
      for (; left.length; left.shift()) await draft.edit(mutation, { ...values, detectionId: left[0].id });
    }
    return ask({ ...form(left[0], titled(left)), action });
  }

  const rename = () => askForEach((pick, what) => ({ title: `Rename ${what}`, fields: [phaseField(pick.phase ?? "")], submit: "Rename" }), "renameDetection");

  function setUncertainty() {
    const sigma = (pick) => ({ name: "timeSigmaS", label: "Standard deviation of the time, s", type: "number", required: true, value: pick.timeSigmaS?.toPrecision(2) ?? "" });
    return askForEach((pick, what) => ({ title: `Uncertainty of ${what}`, fields: [sigma(pick)], submit: "Set" }), "setUncertainties");
  }

  function reject() {
    const fields = [{ name: "rationale", label: "Reason", value: "not a signal", required: true, onfocus: ({ target }) => target.select() }];
    return askForEach((_, what) => ({ title: `Reject ${what}`, fields, submit: "Reject", danger: true }), "rejectDetection");
  }

  function onEvent(mutation, picks, values = {}) {
    if (!picks.length || !desk.eventId()) return;
    return attempt(() => draft.edit(mutation, { eventId: desk.eventId(), detectionIds: ids(picks), ...values }));
  }

  /** `feature` is time, azimuth or slowness. */
  function toggleDefining(feature = "time", picks = own()) {
    return onEvent("setDefining", picks, { [feature]: !picks.every(({ association }) => association[`${feature}Defining`]) });
  }

  function toggleAssociated() {
    const strangers = desk.selection().filter((pick) => !pick.association);
    return strangers.length ? onEvent("associate", strangers) : onEvent("unassociate", own());
  }

  return { retime, nudge, add, rename, setUncertainty, reject, toggleDefining, toggleAssociated, onEvent, own };
}
