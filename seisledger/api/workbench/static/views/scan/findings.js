// Beside a scan: the unassociated detections in sight, and the events already known.

import { fill, h } from "../../core/dom.js";
import { count, fixed, timeOfDay } from "../../core/format.js";
import { href } from "../../core/router.js";
import { empty } from "../../ui/states.js";
import { dataTable, plainTable } from "../../ui/table.js";

const EVENT_COLUMNS = [
  { title: "Origin", unit: "UTC", class: "nowrap", cell: ({ id, time }) => h("a", { href: href("review", id) }, timeOfDay(time, 1)) },
  { title: "Magnitude", numeric: true, cell: ({ magnitude, magnitudeType }) => `${magnitudeType ?? ""} ${fixed(magnitude, 1)}` },
  { title: "Region", cell: ({ region }) => region ?? "Not located" },
];

export function findings(context, desk, build) {
  const { scene } = desk.section;

  function box({ id, station, timeS }) {
    const onclick = (event) => {
      event.stopPropagation();
      desk.select(event.target.checked ? [...scene.selected, id] : [...scene.selected].filter((each) => each !== id));
    };
    return h("input", { type: "checkbox", "data-id": id, checked: scene.selected.has(id), "aria-label": `Select ${station} at ${timeOfDay(timeS, 2)}`, onclick });
  }

  function onSelect(pick) {
    desk.select([pick.id]);
    desk.section.reveal(pick);
  }

  const columns = [
    { key: "chosen", title: "", width: 30, cell: box },
    { key: "timeS", title: "Time", unit: "UTC", width: 100, cell: ({ timeS }) => timeOfDay(timeS, 2) },
    { key: "station", title: "Station" },
    { key: "phase", title: "Phase", width: 54 },
    { key: "snr", title: "SNR", numeric: true, width: 54, cell: ({ snr }) => fixed(snr, snr < 10 ? 1 : 0) },
  ];
  const table = dataTable({ label: "Unassociated detections", columns, sort: "timeS", onSelect });
  const [heading, events] = [h("h2"), h("section.known")];
  const button = h("button.primary", { onclick: build, title: "Locate an event from the selected detections (E)" });
  const element = h("aside", h("header", heading, button), table.element, events);

  function showSelection() {
    const { size } = scene.selected;
    Object.assign(button, { hidden: !context.may("review"), disabled: !size });
    fill(button, size ? `Build event of ${size}` : "Build event");
    table.select(size === 1 ? [...scene.selected][0] : null);
    for (const each of table.element.querySelectorAll("input")) each.checked = scene.selected.has(each.dataset.id);
  }

  function draw({ totalCount, nodes }) {
    const shown = new Set(scene.rows.map(({ station }) => station));
    const free = [...desk.picks().values()].filter(({ eventId, timeS, station }) => !eventId && timeS >= scene.fromS && timeS <= scene.toS && shown.has(station));
    fill(heading, `${free.length.toLocaleString("en")} unassociated`);
    table.setRows(free, empty("None in this span", context.may("review") ? "If you see an onset that was missed, point at it and press P or S." : "Every detection here belongs to an event."));
    fill(events, h("header", h("h2", totalCount ? `${count(totalCount, "event")} in this span` : "No event in this span")), nodes.length > 0 && h("div.scroll", plainTable(EVENT_COLUMNS, nodes)));
    showSelection();
  }

  return { element, draw, showSelection };
}
