// What review and scan share: a record section with its marks, tools, selection and keys.

import { fill, h } from "../core/dom.js";
import { may } from "../core/session.js";
import { menu, segmented } from "../ui/controls.js";
import { attempt } from "../ui/states.js";
import { toast } from "../ui/toast.js";
import { displayControls } from "./display.js";
import { showFk } from "./fk.js";
import { loadMarks, MOST_MARKS, picksOf } from "./marks.js";
import { maskEdits } from "./mask-edits.js";
import { pickEdits } from "./pick-edits.js";
import { rowsOf, stationNamer } from "./rows.js";
import { recordSection } from "./section.js";
import { action, legend, maskBar, pickBar } from "./selection-bar.js";
import { showSpectrogram } from "./spectrogram.js";

/**
 * `view` has the `draft`, the filter `library`, and `home()`, which resets the axis. It may have `isReview`,
 * `extras` for the View menu, `actions(picks)` for the selection, and be told `selected()`, `viewed()`, `picked()`.
 */
export function traceDesk(context, view) {
  const { draft, isReview = false } = view;
  const steered = new Map();
  let [stations, own, picks, latest] = [[], null, new Map(), 0];
  let marks = { startS: 0, endS: 0, isWhole: true, detections: [], masks: [] };
  const section = recordSection(context, {
    select,
    toggle: (id) => select(scene.selected.has(id) ? [...scene.selected].filter((each) => each !== id) : [...scene.selected, id]),
    selectMask: (id) => select([], false, id),
    retime: (...given) => edits.retime(...given),
    add: (...given) => edits.add(...given),
    mask: (...given) => masks.draw(...given),
    viewed() {
      attempt(coverView);
      view.viewed?.();
    },
  });
  const { scene } = section;
  const selection = () => [...scene.selected].flatMap((id) => picks.get(id) ?? []);
  const desk = { section, draft, select, selection, picks: () => picks, eventId: () => own?.id, setStations, reloadMarks };
  const edits = pickEdits(desk);
  const masks = maskEdits(context, () => attempt(reloadMarks).then(section.reload));
  const display = displayControls(context, section, { ...view, changed: drawRows });
  const [tools, bar] = [h("span"), h("div.selection-bar", { role: "region", "aria-label": "Selection" })];
  const selectedMask = () => marks.masks.find(({ id }) => id === scene.selectedMask);
  const stationOf = (pick) => stations.find(({ name }) => name === pick.station);

  /** `event` is the one under review, as { id, associations }. */
  function setStations(given, event = null, mayEdit = context.may("review")) {
    [stations, own, scene.mayEdit] = [given, event, mayEdit];
    drawRows();
    drawPicks();
    useTool(scene.tool);
  }

  function drawRows() {
    section.set({ rows: rowsOf(stations, display.settings, steered) });
  }

  function drawPicks() {
    picks = picksOf(marks.detections, draft.current, own, stationNamer(stations));
    scene.picks = Map.groupBy(picks.values(), ({ station }) => station);
    scene.masks = Map.groupBy(marks.masks, ({ channel }) => channel);
    view.picked?.();
    select([...scene.selected].filter((id) => picks.has(id)), false, selectedMask()?.id);
  }

  function spanInSight() {
    const zeros = scene.rows.length ? scene.rows.map(({ zeroS }) => zeroS) : [0];
    return [Math.min(...zeros) + scene.fromS, Math.max(...zeros) + scene.toS];
  }

  async function reloadMarks() {
    const [[startS, endS], asked] = [spanInSight(), ++latest];
    const marginS = Math.min(300, (endS - startS) / 2);
    const loaded = await loadMarks(context, startS - marginS, endS + marginS);
    if (asked !== latest) return;
    marks = loaded;
    drawPicks();
  }

  function coverView() {
    const [startS, endS] = spanInSight();
    if (!marks.isWhole || startS < marks.startS || endS > marks.endS) return reloadMarks();
  }

  function select(ids, adding = false, maskId = null) {
    Object.assign(scene, { selected: new Set([...(adding ? scene.selected : []), ...ids]), selectedMask: maskId });
    section.drawMarks();
    drawBar();
    view.selected?.();
  }

  function drawBar() {
    const [chosen, mask] = [selection(), selectedMask()];
    const ofMask = mask && context.may("edit-masks") && [action("Change…", null, () => masks.modify(mask)), action("Reject…", "Delete", remove)];
    const warning = !marks.isWhole && `Only the first ${MOST_MARKS} detections and masks are shown; zoom in`;
    fill(bar, mask ? maskBar(mask, ofMask) : chosen.length ? pickBar(chosen, actionsFor(chosen)) : legend(isReview, warning));
  }

  function actionsFor(chosen) {
    const [pick] = chosen;
    const station = chosen.length === 1 && stationOf(pick);
    const isOwn = chosen.every(({ association }) => association);
    const more = [
      action("Uncertainty…", "U", edits.setUncertainty),
      own && action(isOwn ? "Unassociate" : "Associate", "A", edits.toggleAssociated),
      view.actions?.(chosen, edits),
      action("Reject…", "Delete", edits.reject),
    ];
    return [
      station?.array && action("fk", "K", fk),
      station?.channels?.length > 0 && action("Spectrogram", "G", spectrogram),
      station?.channels?.length > 0 && pick.azimuthDeg != null && action(station.array ? "Beam" : "Rotate", "B", steerToPick, { "aria-pressed": steered.has(station.name) }),
      scene.mayEdit && [
        action("Rename…", "N", edits.rename),
        own && isOwn && action("Defining", "D", edits.toggleDefining, { "aria-pressed": chosen.every((each) => each.association.timeDefining) }),
        menu("Edit", more),
      ],
    ];
  }

  function withPick(act) {
    const [pick] = selection();
    if (pick && stationOf(pick)?.channels.length) return act(pick, stationOf(pick));
    toast(pick ? `${pick.station} has no waveforms here.` : "Select a pick first.");
  }

  function steer(station, direction) {
    if (direction) steered.set(station.name, direction);
    else steered.delete(station.name);
    if (direction && !station.array) display.change("components", "ZRT");
    drawRows();
    drawBar();
  }

  function steerToPick() {
    withPick(({ azimuthDeg, slownessSDeg }, station) => {
      if (azimuthDeg == null) return toast("This pick has no measured direction.");
      steer(station, steered.has(station.name) ? null : { azimuthDeg, slownessSDeg: slownessSDeg ?? 0 });
    });
  }

  function fk() {
    withPick((pick, station) => {
      if (!station.array) return toast(`An fk needs an array, and ${station.name} is a single station.`);
      showFk(context, pick, station, display.settings.filter, (direction) => steer(station, direction));
    });
  }

  function spectrogram() {
    withPick((pick, station) => {
      const row = scene.rows.find((each) => each.station === station.name);
      const channel = [pick.channel, row.pickChannel].map((code) => station.channels.find((each) => each.channel === code)).find(Boolean);
      showSpectrogram(context, pick, station.channels, channel ?? station.channels[0]);
    });
  }

  function useTool(tool) {
    const picking = scene.mayEdit ? [["P", "P"], ["S", "S"], ["other", "Other"]] : [];
    const offered = [["select", "Select"], ...picking, ...(context.may("edit-masks") ? [["mask", "Mask"]] : [])];
    scene.tool = offered.some(([value]) => value === tool) ? tool : "select";
    fill(tools, offered.length > 1 && segmented("Tool", offered, scene.tool, useTool));
  }

  function pickAtPointer(phase) {
    const { pointer } = scene;
    if (pointer) edits.add(pointer.lane.row, section.layout().timeAt(pointer.lane.row, pointer.x), phase);
    else useTool(phase);
  }

  function remove() {
    if (selectedMask() && context.may("edit-masks")) masks.reject(selectedMask());
    else if (scene.mayEdit) edits.reject();
  }

  /** Through this event's picks by station or, in a scan, the unassociated ones by time. */
  function step(by) {
    const place = new Map(stations.map(({ name }, at) => [name, isReview ? at : 0]));
    const order = [...picks.values()]
      .filter((pick) => place.has(pick.station) && (isReview ? pick.association : !pick.eventId))
      .sort((a, b) => place.get(a.station) - place.get(b.station) || a.timeS - b.timeS);
    const at = order.findIndex(({ id }) => scene.selected.has(id));
    const pick = order[at < 0 ? 0 : Math.max(0, Math.min(order.length - 1, at + by))];
    if (!pick) return;
    select([pick.id]);
    section.reveal(pick);
  }

  function zoomToPick() {
    withPick((pick, { channels }) => section.reveal(pick, Math.min(scene.toS - scene.fromS, 400 / channels[0].sampleRateHz)));
  }

  function escape() {
    useTool("select");
    select([]);
  }

  const editing = (keys, does, run) => may("review") && { keys, does, run: () => scene.mayEdit && run() };
  context.shortcuts("Picks", [
    { keys: "ArrowDown", does: "Next pick", run: () => step(1) },
    { keys: "ArrowUp", does: "Previous pick", run: () => step(-1) },
    { keys: "z", does: "Zoom to the pick", run: zoomToPick },
    editing("p", "Pick P at the pointer", () => pickAtPointer("P")),
    editing("s", "Pick S at the pointer", () => pickAtPointer("S")),
    editing("o", "Pick another phase at the pointer", () => pickAtPointer("other")),
    editing("Shift+ArrowLeft", "Move it a pixel earlier", () => edits.nudge(-1)),
    editing("Shift+ArrowRight", "Move it a pixel later", () => edits.nudge(1)),
    editing("n", "Rename", edits.rename),
    editing("u", "Set its uncertainty", edits.setUncertainty),
    isReview && editing("d", "Defining or not", edits.toggleDefining),
    isReview && editing("a", "Associate or unassociate", edits.toggleAssociated),
    may("edit-masks") && { keys: "m", does: "Draw a mask", run: () => useTool(scene.tool === "mask" ? "select" : "mask") },
    may("edit-masks") && { keys: ["Delete", "Backspace"], does: "Reject the pick or mask", run: remove },
    { keys: "k", does: "fk of an array's pick", run: fk },
    { keys: "g", does: "Spectrogram", run: spectrogram },
    { keys: "b", does: "Beam or rotate to the pick's direction", run: steerToPick },
    { keys: "Escape", does: "Select nothing", run: escape },
  ]);
  draft.addEventListener("change", drawPicks);
  scene.stressFree = !isReview;
  return Object.assign(desk, { edits, display, tools, element: h("div.desk", section.element, bar) });
}
