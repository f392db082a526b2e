// What a controller does about a station.

import { count } from "../../core/format.js";
import { ask } from "../../ui/dialog.js";
import { attempt } from "../../ui/states.js";
import { monitorName } from "./readings.js";

const ACKNOWLEDGE = `mutation($stations: [String!]!, $comment: String, $through: Time) {
  acknowledgeSoh(stations: $stations, comment: $comment, through: $through) { station }
}`;
const QUIET = `mutation($station: String!, $durationS: Float!, $channel: String, $monitor: String, $comment: String) {
  quietSoh(station: $station, durationS: $durationS, channel: $channel, monitor: $monitor, comment: $comment) { station }
}`;
const END_QUIET = `mutation($station: String!, $channel: String, $monitor: String) {
  cancelSohQuiet(station: $station, channel: $channel, monitor: $monitor) { station }
}`;
const COMMENT = { name: "comment", label: "Comment, if any", type: "textarea", maxlength: 2000 };
const DURATIONS = [[900, "15 minutes"], [3600, "1 hour"], [28_800, "8 hours"], [86_400, "1 day"], [604_800, "7 days"]];

/** `through` is the round that was shown: later changes still need acknowledgement. */
export function askToAcknowledge(context, stations, through) {
  return ask({
    title: `Acknowledge ${stations.length === 1 ? stations[0] : count(stations.length, "station")}`,
    text: "Says that you have seen the changes so far. No status is altered.",
    fields: [COMMENT],
    submit: "Acknowledge",
    action: ({ comment }) => context.mutate(ACKNOWLEDGE, { stations, through, comment: comment.trim() || null }),
  });
}

export function askToQuiet(context, { station, channels, monitors }) {
  return ask({
    title: `Quiet ${station}`,
    text: "Its changes need no acknowledgement meanwhile.",
    fields: [
      { name: "channel", label: "Channel", options: [["", "All"], ...channels.map(({ channel }) => channel)] },
      { name: "monitor", label: "Monitor", options: [["", "All"], ...monitors.filter(({ status }) => status).map(({ monitor }) => [monitor, monitorName(monitor)])] },
      { name: "duration", label: "For", options: DURATIONS, value: "3600" },
      COMMENT,
    ],
    submit: "Quiet",
    action: ({ channel, monitor, duration, comment }) =>
      context.mutate(QUIET, { station, durationS: Number(duration), channel: channel || null, monitor: monitor || null, comment: comment.trim() || null }),
  });
}

export function endQuiet(context, station, { channel, monitor }) {
  return attempt(() => context.mutate(END_QUIET, { station, channel, monitor }));
}
