// Which stations an event's record section shows, in which order, and over which times.

import { distance, fixed, iso, KM_PER_DEGREE, seconds } from "../../core/format.js";
import { ARRAY_FIELDS, CHANNEL_FIELDS, isCandidate, stationNamer, stationsOf } from "../../traces/rows.js";

const RECORDED = `query($start: Time!, $end: Time!, $asOf: AsOf) {
  recordedChannels(start: $start, end: $end, asOf: $asOf) { ${CHANNEL_FIELDS} }
  arrays(time: $start, asOf: $asOf) { ${ARRAY_FIELDS} }
}`;
const PREDICTIONS = `query(
  $time: Time!, $latitude: Float!, $longitude: Float!, $depthKm: Float!, $stations: [String!]!, $phases: [String!]!,
  $parameters: JSON, $asOf: AsOf
) {
  predictions(
    time: $time, latitude: $latitude, longitude: $longitude, depthKm: $depthKm, stations: $stations, phases: $phases,
    parameters: $parameters, asOf: $asOf
  ) { station latitude longitude distanceDeg azimuthDeg backAzimuthDeg arrivals { phase time slownessSDeg } }
}`;
const [MOST_STATIONS, MOST_PHASES] = [2000, 20];
const REGIONAL_DEG = [1.2, 15];
const [REGIONAL, TELESEISMIC] = [["Pn", "Pg", "Sn", "Lg"], ["pP", "PcP", "PP"]];

const timesOf = ({ associations }) => associations.flatMap(({ detection }) => (detection ? [seconds(detection.time)] : []));
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** P and S, those that matter at the distances of its picks, and any that were picked. */
function phasesFor({ associations }) {
  const farthest = Math.max(0, ...associations.map(({ distanceDeg }) => distanceDeg ?? 0));
  const isRegional = associations.some(({ distanceDeg }) => distanceDeg > REGIONAL_DEG[0] && distanceDeg < REGIONAL_DEG[1]);
  const picked = associations.flatMap(({ phase }) => (phase && !/^[PS]g$/.test(phase) ? [phase] : []));
  return [...new Set(["P", "S", ...picked, ...(isRegional ? REGIONAL : []), ...(farthest > REGIONAL_DEG[1] ? TELESEISMIC : [])])].slice(0, MOST_PHASES);
}

/** A direct wave that coincides with a named branch is shown once, by the branch's name. */
function distinct(arrivals, distanceDeg) {
  const near = distanceDeg < REGIONAL_DEG[0] ? arrivals.filter(({ phase }) => !REGIONAL.includes(phase)) : arrivals;
  const isTwin = ({ phase, timeS }) => near.some((other) => other.phase !== phase && other.phase[0] === phase && Math.abs(other.timeS - timeS) < 0.05);
  return near.filter((each) => !isTwin(each)).sort((a, b) => a.timeS - b.timeS);
}

/** Gives { stations, phases, originS, firstS, lastS }, with the nearest station first. */
export async function loadArrangement(context, hypothesis, fallbackS) {
  const { location, associations, parameters } = hypothesis;
  const times = timesOf(hypothesis);
  const originS = location ? seconds(location.time) : times.length ? Math.min(...times) : fallbackS;
  // An event without picks may be heard anywhere on the Earth.
  const endS = times.length ? 2 * Math.max(originS, ...times) - originS + 60 : originS + 1500;
  const { recordedChannels, arrays } = await context.query(RECORDED, { start: iso(originS - 30), end: iso(Math.min(endS, originS + 86_400)) });
  const stations = stationsOf(recordedChannels, arrays, associations.map(({ station }) => station));
  const nameOf = stationNamer(stations);
  const picked = Map.groupBy(associations, ({ station }) => nameOf(station));
  const phases = phasesFor(hypothesis);
  const names = stations.map(({ name }) => name).sort((a, b) => picked.has(b) - picked.has(a)).slice(0, MOST_STATIONS);
  const own = parameters?.prediction && { prediction: parameters.prediction };
  const { time, latitude, longitude, depthKm } = location ?? {};
  const asked = { time, latitude, longitude, depthKm, stations: names, phases, parameters: own };
  const paths = new Map((location ? (await context.query(PREDICTIONS, asked)).predictions : []).map((each) => [each.station, each]));
  const placed = stations.map((station) => place(station, paths.get(station.name), picked.get(station.name) ?? []));
  const order = (a, b) => (a.distanceDeg ?? 999) - (b.distanceDeg ?? 999) || (a.pickedS[0] ?? 1e12) - (b.pickedS[0] ?? 1e12);
  return { stations: placed.sort(order), phases: location ? phases : [], originS, isLocated: Boolean(location) };
}

export function distanceText(distanceDeg) {
  return distanceDeg < 10 ? distance(distanceDeg * KM_PER_DEGREE) : fixed(distanceDeg, 1, "°");
}

function place(station, path, associations) {
  const detections = associations.flatMap(({ detection }) => detection ?? []);
  const picks = { associations, pickedS: detections.map(({ time }) => seconds(time)), pickedChannel: detections[0]?.channel };
  const measured = detections.find(({ azimuthDeg, slownessSDeg }) => azimuthDeg != null && slownessSDeg != null);
  const { array } = station;
  const isBeamed = array && (!isCandidate(array) || detections.some(({ channel }) => channel === array.beamChannel));
  if (!path) return { ...station, ...picks, arrivals: [], steering: isBeamed ? measured : null };
  const arrivals = path.arrivals.map((each) => ({ ...each, timeS: seconds(each.time) }));
  const first = arrivals.find(({ phase }) => phase === associations[0]?.phase) ?? arrivals[0];
  const steering = first && { azimuthDeg: (path.backAzimuthDeg + (first.slownessSDeg < 0 ? 180 : 0)) % 360, slownessSDeg: Math.abs(first.slownessSDeg) };
  const note = `${distanceText(path.distanceDeg)}, ${fixed(path.azimuthDeg, 0, "°")}`;
  return { ...station, ...path, ...picks, arrivals, predicted: distinct(arrivals, path.distanceDeg), note, steering: isBeamed ? steering : null };
}

/** `align` is "origin", "pick" or a phase. Where that does not exist, the first phase that does stands in. */
export function aligned({ stations, originS }, align) {
  function zeroOf({ arrivals, pickedS }) {
    if (align === "origin") return originS;
    const due = arrivals.find(({ phase }) => phase === align) ?? arrivals[0];
    return (align === "pick" ? pickedS[0] : undefined) ?? due?.timeS ?? pickedS[0] ?? originS;
  }
  return stations.map((station) => ({ ...station, zeroS: zeroOf(station) }));
}

export function axisTitle({ isLocated }, align) {
  if (align === "origin") return `Time after the ${isLocated ? "origin" : "first pick"}, s`;
  return `Time after ${align === "pick" ? "each station's first pick" : `the predicted ${align}`}, s`;
}

/** The span of the axis that shows the event: its picks, or else its predicted P. */
export function homeSpan(arrangement, align) {
  const stations = aligned(arrangement, align);
  const withPicks = stations.filter(({ pickedS }) => pickedS.length);
  const timesAt = ({ pickedS, arrivals, zeroS, distanceDeg }) => {
    const due = arrivals.filter(({ phase }) => phase === "P" || (phase === "S" && distanceDeg < REGIONAL_DEG[1]));
    return [...pickedS, ...due.map(({ timeS }) => timeS)].map((timeS) => timeS - zeroS);
  };
  const each = (withPicks.length ? withPicks : stations).map(timesAt).filter((times) => times.length);
  if (!each.length) return [-10, 110];
  const slowestHz = median(stations.flatMap(({ channels }) => channels.map(({ sampleRateHz }) => sampleRateHz))) ?? 40;
  const leastS = 400 / slowestHz;
  if (align !== "origin") {
    const spanS = Math.max(leastS, 1.5 * median(each.map((times) => Math.max(...times) - Math.min(...times))));
    return [-spanS / 3, spanS];
  }
  const [firstS, lastS] = [Math.min(...each.flat()), Math.max(...each.flat())];
  const spanS = Math.max(2 * leastS, lastS - firstS);
  return [firstS - 0.15 * spanS, firstS + 1.3 * spanS];
}
