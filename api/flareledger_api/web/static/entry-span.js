// The time that an entry is about: whole local days, or two times on the site's clock.

import { el, fill } from "./dom.js";
import { DAYS, InputError, labelled, ticked } from "./entry-inputs.js";
import { DAY_MS, counted, daysAfter, moment, number } from "./format.js";
import { dayStart, inZone, instantsOf, isDay, offsetOf, wallOf } from "./zoned-time.js";

export function lengthText(ms) {
  const parts = [[Math.floor(ms / 3_600_000), "h"], [Math.floor(ms / 60_000) % 60, "min"], [(ms % 60_000) / 1000, "s"]];
  return parts.filter(([count]) => count).map(([count, unit]) => `${unit === "h" ? number(count) : count}\u00a0${unit}`).join(" ");
}

/** Where the clocks go back, a time comes twice, and the person must say which. */
function timeInput(spec, stamp, zone) {
  const given = stamp && (isDay(stamp) ? dayStart(stamp, zone) : inZone(stamp, zone));
  const step = !given || given.slice(16, -6) === ":00" ? 60 : given.includes(".") ? 0.001 : 1;
  const range = { min: `${DAYS.min}T00:00`, max: `${DAYS.max}T00:00` };
  const input = el("input", { type: "datetime-local", name: spec.key, required: !spec.optional, step, ...range });
  input.value = given ? wallOf(given) : "";
  const which = el("select");
  const question = labelled({ label: `${spec.name}: the clocks went back, so this time came twice` }, which);
  const found = () => (input.value && input.validity.valid ? instantsOf(input.value, zone) : []);

  let askedOf;
  function follow(chosen) {
    if (askedOf === input.value) return;
    const twice = found().length > 1 ? found() : [];
    const option = (each, no) => el("option", { value: each }, `The ${no ? "second" : "first"} (${offsetOf(each)})`);
    which.replaceChildren(el("option", { value: "" }, "Choose…"), ...twice.map(option));
    which.value = twice.includes(chosen) ? chosen : "";
    question.hidden = !twice.length;
    askedOf = input.value;
  }
  function read() {
    follow();
    if (!input.value) return undefined;
    const [first, second] = found();
    const shown = `${spec.name}: ${moment(input.value)}`;
    if (!first) throw new InputError(spec.key, `${shown} does not exist in ${zone}, as the clocks went forward over it`);
    if (second && !which.value) throw new InputError(spec.key, `${shown} came twice in ${zone}; choose the first or the second`);
    return second ? which.value : first;
  }
  follow(given);
  return { node: el("div", labelled(spec, input), question), read, follow: () => follow() };
}

export function spanInput({ optional, byDay }, _, { choices, prefill }) {
  const zone = choices.timezone;
  const given = [prefill.start, prefill.end, prefill.last_day].filter(Boolean);
  const givenEnd = prefill.end ?? (prefill.last_day && daysAfter(prefill.last_day, 1));
  let isByDay = given.length ? given.every(isDay) : Boolean(byDay);

  const dayInput = (name, required, value) => el("input", { type: "date", name, required, value, ...DAYS });
  const first = dayInput("first_day", true, isByDay ? prefill.start : null);
  const last = dayInput("last_day", !optional, isByDay && givenEnd ? daysAfter(givenEnd, -1) : null);
  const days = el("fieldset.inputs", labelled({ label: "First day" }, first), labelled({ label: "Last day (included)", optional }, last));
  const start = timeInput({ key: "start", name: "From", label: "From (included)" }, prefill.start, zone);
  const end = timeInput({ key: "end", name: "Until", label: "Until (not included)", optional }, givenEnd, zone);
  const [times, length] = [el("fieldset.inputs", start.node, end.node), el("small", { "aria-live": "polite" })];

  function read() {
    if (isByDay) {
      if (last.value && last.value < first.value) throw new InputError("last_day", "The last day is before the first");
      return { start: first.value, last_day: last.value || undefined };
    }
    const span = { start: start.read(), end: end.read() };
    if (Date.parse(span.end) <= Date.parse(span.start)) throw new InputError("end", "The end is not after the start");
    return span;
  }
  function lengthOf(span) {
    if (!span.start || !(span.end ?? span.last_day)) return "";
    const ms = Date.parse(span.end ?? span.last_day) - Date.parse(span.start);
    return `That is ${isByDay ? counted(ms / DAY_MS + 1, "whole day") : lengthText(ms)}.`;
  }
  function follow() {
    // A disabled group is left out of the browser's own checks.
    days.hidden = days.disabled = !isByDay;
    times.hidden = times.disabled = isByDay;
    [start, end].forEach((each) => each.follow());
    try {
      fill(length, lengthOf(read()));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      fill(length, `${error.message}.`);
    }
  }
  const mode = (wanted, label) =>
    ticked({ type: "radio", name: "by", checked: wanted === isByDay, oninput: () => (isByDay = wanted) }, label);
  const modes = el("div.ticks", mode(false, "Exact times"), mode(true, "Whole days"));
  return { node: el("fieldset.whole", el("legend", `When, in the site's time (${zone})`), modes, days, times, length), read, follow };
}
