// What part of the Earth is in sight. The projection is equirectangular, and true to shape at the middle latitude.

import { longitudeSpan, RADIANS, wrapped } from "./sphere.js";

// About 5 cm to the pixel, for mines.
const MOST_PX_PER_DEGREE = 2e6;
const LEAST_FITTED_DEG = 0.002;
const LONE_PLACE_DEG = 6;

export class Viewport {
  latitude = 0;
  longitude = 10;
  /** Pixels to a degree of latitude. */
  scale = 1;
  width = 0;
  height = 0;

  /** Pixels to a degree of longitude. */
  xScale = 1;

  x(longitude) {
    return this.width / 2 + wrapped(longitude - this.longitude) * this.xScale;
  }

  y(latitude) {
    return this.height / 2 - (latitude - this.latitude) * this.scale;
  }

  place(x, y) {
    const latitude = this.latitude - (y - this.height / 2) / this.scale;
    return { latitude, longitude: wrapped(this.longitude + (x - this.width / 2) / this.xScale) };
  }

  /** West and east are not wrapped. */
  get bounds() {
    const [across, up] = [this.width / 2 / this.xScale, this.height / 2 / this.scale];
    return { west: this.longitude - across, east: this.longitude + across, south: this.latitude - up, north: this.latitude + up };
  }

  /** Never more than the whole Earth across, and no room beyond a pole that could show land. */
  moveTo(latitude, longitude, scale) {
    this.scale = Math.max(this.width / 360, Math.min(MOST_PX_PER_DEGREE, scale));
    const reach = Math.max(0, 90 - this.height / 2 / this.scale);
    this.latitude = Math.max(-reach, Math.min(reach, latitude));
    this.longitude = wrapped(longitude);
    this.xScale = Math.max(this.width / 360, this.scale * Math.cos(this.latitude * RADIANS));
  }

  pan(rightPx, downPx) {
    this.moveTo(this.latitude + downPx / this.scale, this.longitude - rightPx / this.xScale, this.scale);
  }

  /** The place under the pixel stays there. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const held = this.place(x, y);
    this.moveTo(this.latitude, this.longitude, this.scale * factor);
    this.pan(0, y - this.y(held.latitude));
    this.moveTo(this.latitude, held.longitude - (x - this.width / 2) / this.xScale, this.scale);
  }

  fit(places) {
    if (!places.length) return this.moveTo(0, 10, 0);
    const latitudes = Float64Array.from(places, (place) => place.latitude).sort();
    const [west, east] = longitudeSpan(places.map((place) => place.longitude));
    const middle = (latitudes[0] + latitudes.at(-1)) / 2;
    const [tall, wide] = [latitudes.at(-1) - latitudes[0], (east - west) * Math.cos(middle * RADIANS)];
    const least = tall || wide ? LEAST_FITTED_DEG : LONE_PLACE_DEG;
    const scale = 0.74 * Math.min(this.height / Math.max(tall, least), this.width / Math.max(wide, least));
    this.moveTo(middle, (west + east) / 2, scale);
  }

  shows({ latitude, longitude }) {
    const [x, y] = [this.x(longitude), this.y(latitude)];
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  /** Adds a line through places to a path, on each side of the map that it reaches. */
  trace(path, places) {
    let longitude = wrapped(places[0].longitude - this.longitude);
    const xs = places.map((place, at) => {
      const step = at ? place.longitude - places[at - 1].longitude : 0;
      // An outline may run the whole way round, as along a pole.
      longitude += Math.abs(step) === 360 ? step : wrapped(step);
      return this.width / 2 + longitude * this.xScale;
    });
    for (const shift of [-360 * this.xScale, 0, 360 * this.xScale]) {
      if (xs.every((x) => x + shift < 0) || xs.every((x) => x + shift > this.width)) continue;
      xs.forEach((x, at) => path[at ? "lineTo" : "moveTo"](x + shift, this.y(places[at].latitude)));
    }
  }
}
