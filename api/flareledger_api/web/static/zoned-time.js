// Between instants and a site's wall clock. The browser's own zone plays no part.

import { DAY_MS, date } from "./format.js";

const formats = new Map();

function offsetMs(ms, timeZone) {
  if (!formats.has(timeZone)) {
    const parts = ["year", "month", "day", "hour", "minute", "second"].map((part) => [part, "numeric"]);
    formats.set(timeZone, new Intl.DateTimeFormat("en-US", { timeZone, hourCycle: "h23", ...Object.fromEntries(parts) }));
  }
  const it = Object.fromEntries(formats.get(timeZone).formatToParts(ms).map(({ type, value }) => [type, Number(value)]));
  return Date.UTC(it.year, it.month - 1, it.day, it.hour, it.minute, it.second) - Math.floor(ms / 1000) * 1000;
}

function stampAt(ms, zone) {
  const offset = offsetMs(ms, zone);
  const wall = new Date(ms + offset).toISOString().replace(/(\.000)?Z/, "");
  return `${wall}${offset < 0 ? "-" : "+"}${new Date(Math.abs(offset)).toISOString().slice(11, 16)}`;
}

export const isDay = (stamp) => stamp.length === 10;
export const wallOf = (stamp) => stamp.slice(0, -6);
export const offsetOf = (stamp) => `UTC${stamp.slice(-6)}`;

/** The same instant, with the zone's clock and offset. */
export const inZone = (stamp, zone) => stampAt(Date.parse(stamp), zone);

/** Each instant at which the zone's clocks show this: none when they skip it, and two when they go back over it. */
export function instantsOf(wall, zone) {
  const ms = Date.parse(`${wall}Z`);
  if (Number.isNaN(ms)) return [];
  const offsets = new Set([ms - DAY_MS, ms + DAY_MS].map((near) => offsetMs(near, zone)));
  return [...offsets].filter((it) => offsetMs(ms - it, zone) === it).map((it) => stampAt(ms - it, zone));
}

/** Some zones skip midnight when their clocks go forward. */
export const dayStart = (day, zone) => instantsOf(`${day}T00:00`, zone)[0] ?? instantsOf(`${day}T01:00`, zone)[0];

/** A day or an instant, for people. A time that came twice says which it is. */
export function localText(stamp, zone, { seconds = true } = {}) {
  if (isDay(stamp)) return date(stamp);
  const local = inZone(stamp, zone);
  const time = seconds ? wallOf(local).slice(11).replace(/^(\d\d:\d\d):00$/, "$1") : local.slice(11, 16);
  return `${date(local)}, ${time}${instantsOf(wallOf(local), zone).length > 1 ? ` (${offsetOf(local)})` : ""}`;
}
