// An entry in plain words.

import { el } from "./dom.js";
import { instrumentOf } from "./entry-inputs.js";
import { FUEL_UNITS, KINDS, REMARK, titleOf } from "./entry-kinds.js";
import { date, daysAfter, fieldTitle, words } from "./format.js";
import { isDay, localText } from "./zoned-time.js";

const exact = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 15 });

function timeText({ date: day, start, end, last_day: given, year }, zone) {
  if (!start) return day ? `on ${date(day)}` : year && `for ${year}`;
  const [from, lastDay] = [localText(start, zone), end && isDay(end) ? daysAfter(end, -1) : given];
  if (lastDay === start || (!lastDay && !end)) return `on ${from}`;
  return lastDay ? `from ${from} to ${date(lastDay)} (included)` : `from ${from} until ${localText(end, zone)} (not included)`;
}

/** Such as "Calibration, flare-1, on 3 Jun 2013". */
export function headline(entry, zone) {
  if (entry.kind === "site-file") return "A version of the site file was taken up";
  return [titleOf(entry.kind), entry.device, timeText(entry, zone)].filter(Boolean).join(", ");
}

function valueText({ type, key, unit, signed, isShare }, entry) {
  const value = entry[key];
  if (type === "fields") return value?.map(fieldTitle).join(", ") ?? "all";
  if (value == null || value === false || ["device", "span", "given", "year"].includes(type)) return null;
  if (["date", "unit"].includes(key)) return null;
  if (typeof value === "number") {
    const own = key === "amount" ? FUEL_UNITS[entry.unit] : unit?.replace("each unit", `each ${entry.unit}`);
    const way = signed && value ? ` (it read too ${value > 0 ? "high" : "low"})` : "";
    return `${exact(isShare ? 100 * value : value)}\u00a0${own}${way}`;
  }
  return ({ day: date, field: instrumentOf, incident: words, flag: () => "yes" }[type] ?? String)(value);
}

/** What else it says, under the labels of its form. */
export function facts(entry) {
  const said = [...(KINDS[entry.kind]?.inputs ?? []), REMARK].map((spec) => [spec, valueText(spec, entry)]);
  const fact = ([{ label, type }, text]) => el(type === "prose" ? "div.whole" : "div", el("dt", `${label}: `), el("dd", text));
  return el("dl.facts", said.filter(([, text]) => text != null).map(fact));
}
