// Exporting what a search finds, and publishing a bulletin.

import { download, fill, h } from "../../core/dom.js";
import { count } from "../../core/format.js";
import { menu } from "../../ui/controls.js";
import { ask, timeField } from "../../ui/dialog.js";
import { attempt } from "../../ui/states.js";
import { toast } from "../../ui/toast.js";
import { exportParams } from "./filters.js";

const FORMATS = { quakeml: "QuakeML", csv: "CSV", geojson: "GeoJSON", kml: "KML", "ims2.0": "IMS2.0", isf: "ISF", css: "CSS 3.0", seiscomp: "SeisComP XML" };
const PUBLISH = `mutation($bulletin: String!, $start: Time!, $end: Time!, $reason: String) {
  publishBulletin(bulletin: $bulletin, start: $start, end: $end, reason: $reason) { id }
}`;

export function exportMenu(context, params) {
  async function save({ name, suffix }) {
    const given = new URLSearchParams([...exportParams(params), ...(context.asOf ? [["as_of", context.asOf]] : [])]);
    const response = await context.request(`/export/${name}?${given}`);
    download(await response.blob(), `${params.bulletin ?? "events"}${suffix}`);
  }
  const label = h("span", "Export");
  async function onclick(format) {
    fill(label, "Exporting…");
    await attempt(() => save(format));
    fill(label, "Export");
  }
  const element = menu(label, h("p", "All events that the filters find."));
  attempt(async () => {
    const offered = await (await context.request("/export")).json();
    const formats = Object.keys(FORMATS).flatMap((name) => offered.filter((format) => format.name === name));
    element.querySelector(".menu").append(...formats.map((format) => h("button", { title: format.description, onclick: () => onclick(format) }, FORMATS[format.name])));
  });
  return element;
}

export async function askToPublish(context, { bulletin, start, end }) {
  const issues = await ask({
    title: `Publish ${bulletin}`,
    text: "Issues or revises the periods that this span touches. An issue is signed, and cannot be taken back.",
    fields: [timeField("start", "From", start), timeField("end", "Until", end), { name: "reason", label: "Reason" }],
    submit: "Publish",
    action: (values) => context.mutate(PUBLISH, { bulletin, ...values, reason: values.reason || null }),
  });
  if (issues) toast(issues.length ? `Published ${count(issues.length, "issue")}.` : "There was nothing new to publish.", issues.length ? "good" : "info");
}
