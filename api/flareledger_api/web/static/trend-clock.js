// A site's clock, whatever zone the browser is in. An instant is milliseconds since 1970 UTC.

import { DAY_MS, HOUR_MS, clock, clockSeconds, date, month } from "./format.js";

const MINUTE_MS = 60_000;
const STEPS_MS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * 1000, count * MINUTE_MS]),
  ...[1, 2, 3, 6, 12, 24, 48, 72, 168, 336].map((count) => count * HOUR_MS),
].sort((one, other) => one - other);
const STEPS_MONTHS = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200];
const MONTH_MS = 30 * DAY_MS;

/** What a clock shows is kept as the instant at which UTC shows the same. */
const wallText = (wallMs) => new Date(wallMs).toISOString().replace(/(\.000)?Z$/, "");

export function siteClock(timeZone) {
  const names = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  const offset = (ms) => names.format(ms).match(/[+-]\d\d:\d\d/)?.[0] ?? "+00:00";
  const offsetMs = (ms) => -Date.parse(`1970-01-01T00:00:00${offset(ms)}`);
  const wall = (ms) => wallText(ms + offsetMs(ms));

  /** None where the clocks skip that time, and two where they repeat it. */
  function instantsAt(wallMs) {
    const tried = new Set([-DAY_MS, DAY_MS].map((shiftMs) => wallMs - offsetMs(wallMs + shiftMs)));
    return [...tried].filter((ms) => ms + offsetMs(ms) === wallMs);
  }

  function dayStart(day) {
    const wallMs = Date.parse(day);
    return instantsAt(wallMs)[0] ?? wallMs - offsetMs(wallMs - DAY_MS); // some zones skip midnight
  }

  /** A time that the clocks repeat is told apart by its offset. */
  function words(ms) {
    const text = wall(ms);
    const time = text.slice(17, 19) === "00" ? clock(text) : clockSeconds(text);
    return `${date(text)}, ${time}${instantsAt(ms + offsetMs(ms)).length > 1 ? ` (UTC${offset(ms)})` : ""}`;
  }

  function monthTicks(startMs, endMs, leastMs) {
    const step = STEPS_MONTHS.find((count) => count * MONTH_MS >= leastMs);
    const found = [];
    for (let no = Math.floor((12 * wall(startMs).slice(0, 4)) / step) * step; ; no += step) {
      const day = wallText(Date.UTC(0, no - 12 * 1900)).slice(0, 10);
      if (dayStart(day) > endMs) return found;
      found.push([dayStart(day), step < 12 ? month(day) : day.slice(0, 4)]);
    }
  }

  function evenTicks(startMs, endMs, stepMs) {
    const found = [];
    const firstMs = Math.floor((startMs + offsetMs(startMs) - Math.min(HOUR_MS, 60 * stepMs)) / stepMs) * stepMs;
    const offsetsMs = new Set([offsetMs(startMs), offsetMs(endMs)]);
    const lastMs = endMs + Math.max(...offsetsMs);
    for (let wallMs = firstMs; wallMs <= lastMs; wallMs += stepMs) {
      const text = wallText(wallMs);
      const label = wallMs % DAY_MS ? (stepMs < MINUTE_MS ? clockSeconds : clock)(text) : date(text).slice(0, -5);
      found.push(...instantsAt(wallMs).map((ms) => [ms, label]));
    }
    return found;
  }

  /** At most about `count` pairs of a round local time and its label. */
  function ticks(startMs, endMs, count) {
    const leastMs = (endMs - startMs) / count;
    const stepMs = STEPS_MS.find((each) => each >= leastMs);
    const found = stepMs ? evenTicks(startMs, endMs, stepMs) : monthTicks(startMs, endMs, leastMs);
    return found.filter(([ms]) => startMs <= ms && ms <= endMs).sort(([one], [other]) => one - other);
  }

  return { offset, wall, instantsAt, dayStart, words, ticks, stamp: (ms) => wall(ms) + offset(ms) };
}

/** The longest round step that is no longer than this. */
export const roundStep = (ms) => STEPS_MS.findLast((each) => each <= Math.min(ms, HOUR_MS)) ?? 1000;

export function duration(seconds) {
  const units = [[86_400, "day"], [3600, "hour"], [60, "minute"], [1, "second"]];
  const [size, unit] = units.find(([each]) => seconds % each === 0);
  return seconds === size ? unit : `${seconds / size} ${unit}s`;
}
