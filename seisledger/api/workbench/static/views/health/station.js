// One station: each monitor on each channel, what waits for acknowledgement, and the trend of one monitor.

import { fill, h } from "../../core/dom.js";
import { dateTime, words } from "../../core/format.js";
import { href } from "../../core/router.js";
import { badge, panel } from "../../ui/controls.js";
import { empty } from "../../ui/states.js";
import { plainTable } from "../../ui/table.js";
import { askToAcknowledge, askToQuiet, endQuiet } from "./actions.js";
import { monitorName, RANKS, reading, readingOf } from "./readings.js";
import { trends } from "./trends.js";

const READINGS = "monitors { monitor value unit status }";
const FIELDS = `stations {
  station status needsAcknowledgement ${READINGS}
  connection { state protocol since }
  channels { channel status ${READINGS} }
  unacknowledged { channel monitor }
  quietPeriods { channel monitor until comment }
}`;

export function stationPage(context) {
  let monitor = context.params.monitor;
  const past = trends(context);
  const back = h("a", { href: href("health", null, { at: context.params.at }) }, "‹ All stations");
  const [state, tools, body] = [h("span.row"), h("span.row"), h("div.scroll")];

  function matrix(own, choose) {
    const isChanged = (channel, name) => own.unacknowledged.some((each) => each.channel === channel && each.monitor === name);
    const channelColumn = (channel) => ({
      title: channel.channel.replace(`${own.station}.`, "").replace(/^\./, ""),
      hint: `${channel.channel}: ${words(channel.status)}`,
      numeric: true,
      cell: (row) => [isChanged(channel.channel, row.monitor) && h("span.unseen", { title: "Changed since it was acknowledged" }, "● "), reading(readingOf(channel, row.monitor))],
    });
    const columns = [
      { title: "Monitor", class: "nowrap", cell: (row) => h("button.link", monitorName(row.monitor)) },
      { title: "Station", numeric: true, cell: reading },
      ...own.channels.map(channelColumn),
    ];
    return plainTable(columns, own.monitors, (row) => ({ "aria-selected": row.monitor === monitor, onclick: () => choose(row.monitor) }));
  }

  function quietNote({ station }, period, mayControl) {
    const what = `${period.monitor ? monitorName(period.monitor) : "Every monitor"} of ${period.channel ?? "every channel"}`;
    const end = mayControl && h("button", { onclick: () => endQuiet(context, station, period) }, "End");
    return h("div.quieted", badge("QUIET"), h("p", `${what}, until ${dateTime(period.until)}`, period.comment && `: ${period.comment}`), end);
  }

  function show(health, at) {
    const [own] = health.stations;
    if (!own) return fill(body, empty("This station is not watched", "It has sent no data lately."));
    monitor ??= own.monitors.filter(({ status }) => status).sort((a, b) => RANKS[a.status] - RANKS[b.status])[0]?.monitor ?? "LAG";
    const [mayControl, link] = [!at && context.may("control"), own.connection];
    fill(state, badge(own.status), link && h("span.muted", `${link.protocol} ${link.state} since ${dateTime(link.since)}`));
    const acknowledge = { class: own.needsAcknowledgement && "primary", disabled: !own.needsAcknowledgement, onclick: () => askToAcknowledge(context, [own.station], health.time) };
    fill(tools, mayControl && [h("button", { onclick: () => askToQuiet(context, own) }, "Quiet…"), h("button", acknowledge, "Acknowledge…")]);
    function choose(name) {
      context.setParams({ monitor: (monitor = name) });
      show(health, at);
    }
    fill(body, matrix(own, choose), own.quietPeriods.map((period) => quietNote(own, period, mayControl)));
    past.show(own.station, monitor, health.time);
  }

  const hint = h("span.muted", h("span.unseen", "●"), " not yet acknowledged");
  const element = h("div.panels.station", panel("Monitors", body, hint), past.element);
  return { fields: FIELDS, title: [back, h("h1", context.id), state], tools, element, show };
}
