// Numbers and times as seismologists write them. Times are always UTC.

export const NONE = "–";
export const KM_PER_DEGREE = 111.195;

/** Seconds since 1970 from an ISO time, to the microsecond. */
export function seconds(time) {
  const fraction = /\.\d+/.exec(time)?.[0] ?? "";
  return Date.parse(time.replace(fraction, "")) / 1000 + Number(`0${fraction}`);
}

/** An ISO time, to the microsecond, from seconds since 1970. */
export function iso(epochS) {
  const microseconds = Math.round(epochS * 1e6);
  const whole = Math.floor(microseconds / 1e6);
  const fraction = String(microseconds - whole * 1e6).padStart(6, "0");
  return `${new Date(whole * 1000).toISOString().slice(0, 19)}.${fraction}Z`;
}

/** "2003-03-22 13:36:15.2", from an ISO time or from seconds. */
export function dateTime(time, decimals = 0) {
  if (time == null) return NONE;
  const epochS = typeof time === "number" ? time : seconds(time);
  const text = iso(decimals ? epochS + 0.5 / 10 ** decimals : epochS);
  return text.slice(0, decimals ? 20 + decimals : 19).replace("T", " ");
}

export function timeOfDay(time, decimals = 0) {
  return time == null ? NONE : dateTime(time, decimals).slice(11);
}

/** An ISO time from what somebody typed, such as "2003-03-22 13:36"; null if it is not one. */
export function parseTime(typed) {
  const parts = /^(\d{4})(?:[-/](\d\d?)(?:[-/](\d\d?)(?:[ T]+(\d\d?)(?::(\d\d)(?::(\d\d)([.,]\d+)?)?)?)?)?)?\s*(?:Z|UTC)?$/i
    .exec(typed.trim());
  if (!parts) return null;
  const [, year, month = "1", day = "1", hour = "0", minute = "0", second = "0", fraction = ""] = parts;
  const two = (text) => text.padStart(2, "0");
  const whole = `${year}-${two(month)}-${two(day)}T${two(hour)}:${two(minute)}:${two(second)}`;
  const date = new Date(`${whole}Z`);
  const exists = !Number.isNaN(date.getTime()) && date.toISOString().startsWith(whole);
  return exists ? `${whole}${fraction.replace(",", ".")}Z` : null;
}

/** With a true minus sign, and a dash for a missing value. */
export function fixed(value, decimals = 0, unit = "") {
  if (value == null) return NONE;
  const text = value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
  return unit ? `${text}${unit === "°" ? "" : " "}${unit}` : text;
}

export function signed(value, decimals = 0, unit = "") {
  return `${value > 0 ? "+" : ""}${fixed(value, decimals, unit)}`;
}

export function count(number, noun, plural = `${noun}s`) {
  return `${number.toLocaleString("en")} ${number === 1 ? noun : plural}`;
}

export function bytes(size) {
  if (size == null) return NONE;
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, size)) / 3));
  return fixed(size / 1000 ** power, power && size < 10 * 1000 ** power ? 1 : 0, ["B", "kB", "MB", "GB", "TB"][power]);
}

export function duration(spanS) {
  if (spanS == null) return NONE;
  const size = Math.abs(spanS);
  if (size < 120) return fixed(spanS, size < 10 && !Number.isInteger(spanS) ? 1 : 0, "s");
  if (size < 3600) return fixed(spanS / 60, 0, "min");
  const [value, unit] = size < 172_800 ? [spanS / 3600, "h"] : [spanS / 86_400, "d"];
  return fixed(value, Number.isInteger(value) || Math.abs(value) >= 10 ? 0 : 1, unit);
}

/** In metres where kilometres would show nothing, as in a mine. */
export function distance(km) {
  if (km == null) return NONE;
  return Math.abs(km) < 1 ? fixed(km * 1000, 0, "m") : fixed(km, Math.abs(km) < 100 ? 1 : 0, "km");
}

export function latitude(degrees, decimals = 3) {
  return degrees == null ? NONE : `${Math.abs(degrees).toFixed(decimals)}°${degrees < 0 ? "S" : "N"}`;
}

export function longitude(degrees, decimals = 3) {
  return degrees == null ? NONE : `${Math.abs(degrees).toFixed(decimals)}°${degrees < 0 ? "W" : "E"}`;
}

/** "Needs review" from NEEDS_REVIEW or needs-review. */
export function words(name) {
  const text = name.toLowerCase().replaceAll(/[_-]/g, " ");
  return text[0].toUpperCase() + text.slice(1);
}

/** A sentence of the server's, with its ISO times as we write them. */
export function sentence(text) {
  return text.replaceAll(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, (time) => dateTime(time, 2).replace(/\.00$/, ""));
}

/** "ada" from the actor "user:ada"; other actors keep their kind. */
export function person(actor) {
  return actor?.replace(/^user:/, "") ?? NONE;
}
