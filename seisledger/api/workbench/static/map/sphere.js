// Geometry on a sphere, which is close enough for drawing. A place is { latitude, longitude }, in degrees.

import { KM_PER_DEGREE } from "../core/format.js";

export const RADIANS = Math.PI / 180;
const { asin, atan2, cos, hypot, sin } = Math;

/** A difference of longitudes, from -180 up to 180. */
export function wrapped(degrees) {
  return degrees - 360 * Math.floor((degrees + 180) / 360);
}

export function destination(from, azimuthDeg, distanceDeg) {
  const [latitude, azimuth, arc] = [from.latitude * RADIANS, azimuthDeg * RADIANS, distanceDeg * RADIANS];
  const up = sin(latitude) * cos(arc) + cos(latitude) * sin(arc) * cos(azimuth);
  const east = atan2(sin(azimuth) * sin(arc), cos(latitude) * cos(arc) - sin(latitude) * sin(arc) * cos(azimuth));
  return { latitude: asin(Math.max(-1, Math.min(1, up))) / RADIANS, longitude: from.longitude + east / RADIANS };
}

/** Gives { azimuthDeg, distanceDeg }. */
export function course(from, to) {
  const [a, b, apart] = [from.latitude * RADIANS, to.latitude * RADIANS, (to.longitude - from.longitude) * RADIANS];
  const [east, north] = [cos(b) * sin(apart), cos(a) * sin(b) - sin(a) * cos(b) * cos(apart)];
  const along = sin(a) * sin(b) + cos(a) * cos(b) * cos(apart);
  return { azimuthDeg: (atan2(east, north) / RADIANS + 360) % 360, distanceDeg: atan2(hypot(east, north), along) / RADIANS };
}

export function greatCircle(from, to) {
  const { azimuthDeg, distanceDeg } = course(from, to);
  const steps = Math.max(1, Math.ceil(distanceDeg * 2));
  return Array.from({ length: steps + 1 }, (_, step) => destination(from, azimuthDeg, (distanceDeg * step) / steps));
}

export function ellipseRing({ semiMajorKm, semiMinorKm, strikeDeg, ...centre }, steps = 72) {
  return Array.from({ length: steps + 1 }, (_, step) => {
    const angle = (2 * Math.PI * step) / steps;
    const [along, across] = [semiMajorKm * cos(angle), semiMinorKm * sin(angle)];
    return destination(centre, strikeDeg + atan2(across, along) / RADIANS, Math.min(179, hypot(along, across) / KM_PER_DEGREE));
  });
}

/** The narrowest band of longitude that holds them all, as [west, east]; east may pass 180. */
export function longitudeSpan(longitudes) {
  const sorted = Float64Array.from(longitudes, wrapped).sort();
  let span = [sorted[0], sorted.at(-1)];
  for (let at = 1; at < sorted.length; at++) {
    if (sorted[at - 1] + 360 - sorted[at] < span[1] - span[0]) span = [sorted[at], sorted[at - 1] + 360];
  }
  return span;
}
