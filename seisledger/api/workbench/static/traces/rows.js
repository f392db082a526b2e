// From stations and their channels to the rows of a record section.

import { filtersFor } from "./filters.js";

export const CHANNEL_FIELDS = "channel station sampleRateHz start end";
export const ARRAY_FIELDS = "name station basis beamChannel elements { channel }";

const codeOf = (station) => station.split(".").at(-1);
const stationOf = (channel) => channel.split(".").slice(0, 2).filter(Boolean).join(".");
const isVertical = ({ channel }) => channel.endsWith("Z");
const round = (value) => Number(value.toFixed(3));

/** Seismometers that only their geometry makes an array may be a local network, with picks at each. */
export const isCandidate = ({ basis, elements }) => basis === "geometry" && elements.every(isVertical);

/**
 * Stations as { name, channels, array }, by name. Any other array is one station, with all its elements' channels;
 * `named` adds stations that may have no waveforms.
 */
export function stationsOf(channels, arrays, named = []) {
  const whole = arrays.filter((array) => !isCandidate(array));
  const homes = new Map(whole.flatMap((array) => array.elements.map(({ channel }) => [stationOf(channel), array.station])));
  const stations = new Map();
  const take = (name) => stations.get(name) ?? stations.set(name, { name, channels: [] }).get(name);
  for (const each of channels) take(homes.get(each.station) ?? each.station).channels.push(each);
  for (const array of arrays) if (stations.has(array.station)) stations.get(array.station).array ??= array;
  const nameOf = stationNamer([...stations.values()]);
  for (const name of named) take(nameOf(name));
  return [...stations.values()];
}

/** Gives the station among these on whose rows a detection belongs. Either side may lack its network. */
export function stationNamer(stations) {
  const homes = new Map(stations.flatMap(({ name, channels }) => [[name, name], ...channels.map((each) => [each.station, name])]));
  const byCode = Map.groupBy(homes.keys(), codeOf);
  return (name) => {
    const alike = byCode.get(codeOf(name))?.filter((other) => !other.includes(".") || !name.includes("."));
    return homes.get(name) ?? (alike?.length === 1 ? homes.get(alike[0]) : name);
  };
}

/** The channels of the sensor that was picked or else of the fastest seismometer, the vertical first. */
function bestSensor({ name, channels, array, pickedChannel }) {
  const own = array ? channels.filter((each) => each.station === name) : channels;
  const sensors = [...Map.groupBy(own.length ? own : channels, ({ channel }) => channel.slice(0, -1))];
  const merit = ([code, [{ sampleRateHz }]]) =>
    (pickedChannel?.startsWith(code) ? 2e6 : 0) + (/[HLP]$/.test(code) ? 1e6 : 0) + sampleRateHz;
  const [, best] = sensors.reduce((a, b) => (merit(b) > merit(a) ? b : a));
  const rank = ({ channel }) => "ZN1E2".indexOf(channel.at(-1));
  return best.toSorted((a, b) => rank(a) - rank(b));
}

function recorded({ channel, station, sampleRateHz }, home) {
  const [location, code] = channel.split(".").slice(2);
  const component = [station !== home && codeOf(station), location, code].filter(Boolean).join(" ");
  return { key: channel, component, channels: [channel], pickChannel: channel, sampleRateHz };
}

function rotated(sensor, backAzimuthDeg) {
  const level = sensor.filter((each) => !isVertical(each));
  const channels = (level.length === 2 ? level : sensor).map(({ channel }) => channel);
  // Radial points away from the source, and transverse 90° clockwise from that.
  return [["R", 180], ["T", 270]].map(([letter, turnDeg]) => ({
    key: channels[0].slice(0, -1) + letter,
    component: channels[0].split(".")[3].slice(0, -1) + letter,
    channels,
    combine: { type: "rotation", azimuth_deg: round((backAzimuthDeg + turnDeg) % 360) },
    pickChannel: channels[0],
    sampleRateHz: level[0].sampleRateHz,
  }));
}

function beam({ array, channels }, { azimuthDeg, slownessSDeg }, centre) {
  const members = array.elements.map(({ channel }) => channel);
  const element = channels.find(({ channel }) => members.includes(channel)) ?? centre;
  return {
    key: `beam ${array.name}`,
    component: `⇉ ${Math.round(azimuthDeg)}° ${slownessSDeg.toFixed(slownessSDeg < 100 ? 1 : 0)} s/°`,
    array: array.name,
    channels: members,
    maskChannels: [],
    combine: { type: "beam", azimuth_deg: round(azimuthDeg), slowness_s_deg: round(slownessSDeg) },
    pickChannel: members.find((channel) => stationOf(channel) === array.station) ?? element.channel,
    sampleRateHz: element.sampleRateHz,
  };
}

function tracesOf(station, components, steering) {
  if (!station.channels.length) return [{ key: station.name, component: "", channels: [], pickChannel: station.name }];
  const sensor = bestSensor(station);
  const beams = station.array && steering ? [beam(station, steering, sensor[0])] : [];
  const plain = (channels) => channels.map((each) => recorded(each, station.name));
  const backAzimuthDeg = steering?.azimuthDeg ?? station.backAzimuthDeg;
  if (components === "all") return [...beams, ...plain(station.channels)];
  if (components === "Z") return beams.length ? beams : plain(sensor.slice(0, 1));
  const canRotate = components === "ZRT" && backAzimuthDeg != null && sensor.filter((each) => !isVertical(each)).length >= 2;
  return [...beams, ...(canRotate ? [...plain(sensor.filter(isVertical)), ...rotated(sensor, backAzimuthDeg)] : plain(sensor))];
}

/**
 * A station may also have `zeroS`, `note`, `predicted`, `backAzimuthDeg`, `pickedChannel` and `steering`.
 * `steered` has directions, by station, that go before its own.
 */
export function rowsOf(stations, { components, filter }, steered) {
  const rows = stations.flatMap((station, number) =>
    tracesOf(station, components, steered.get(station.name) ?? station.steering).map((trace, at, all) => {
      const { array, channels, combine, sampleRateHz } = trace;
      const inputs = array ? { array } : { channels };
      return {
        maskChannels: channels,
        ...trace,
        recipe: channels.length ? { ...inputs, filters: filtersFor(filter, sampleRateHz), combine } : null,
        station: station.name,
        note: station.note,
        zeroS: station.zeroS ?? 0,
        predicted: station.predicted ?? [],
        isFirst: at === 0,
        isLast: at === all.length - 1,
        isShaded: number % 2 === 1,
      };
    }),
  );
  return rows.map((row, index) => ({ ...row, index }));
}
