// Station health: all stations by group or, given a station's name, its channels and monitors.

import { fill, h } from "../../core/dom.js";
import { dateTime } from "../../core/format.js";
import { href, navigate } from "../../core/router.js";
import { badge, timeInput } from "../../ui/controls.js";
import { failure, loading } from "../../ui/states.js";
import { overview } from "./overview.js";
import { stationPage } from "./station.js";

/** A page gives { fields, title, tools, element, show(state, at) }. `at` is null for the live state. */
export function mount(root, context) {
  const station = context.id;
  const page = (station ? stationPage : overview)(context);
  const state = `time stale ${page.fields}`;
  const [round, body] = [h("span.row.muted"), h("div.view", loading())];
  let following = new AbortController();

  const judgeAt = (at) => navigate(href("health", station, { ...context.params, at }));
  fill(root, h("div.toolbar", page.title, h("span.spacer"), round, timeInput("Judge at", context.params.at, judgeAt), page.tools), body);

  async function show(health, at) {
    fill(round, health.stale && health.time && badge("STALE"), health.time && `${at ? "From the waveforms, at" : "Judged at"} ${dateTime(health.time)}`);
    if (!page.element.isConnected) fill(body, page.element);
    // Acknowledgements are known only for the present.
    if (at) for (const each of health.stations) Object.assign(each, { needsAcknowledgement: false, unacknowledged: [] });
    await page.show(health, at);
  }

  async function refresh() {
    following.abort();
    const { signal } = (following = new AbortController());
    try {
      const at = context.params.at ?? (await context.recorded());
      const { stateOfHealth } = await context.query(`query($station: String, $at: Time) { stateOfHealth(station: $station, at: $at) { ${state} } }`, { station, at });
      if (signal.aborted) return;
      await show(stateOfHealth, at);
      const updates = `subscription($station: String) { sohUpdated(station: $station) { ${state} } }`;
      if (!at) context.subscribe(updates, { station }, (health) => show(health, null), signal);
    } catch (error) {
      if (!signal.aborted && error.name !== "AbortError") fill(body, failure(error, refresh));
    }
  }

  refresh();
  return { refresh };
}
