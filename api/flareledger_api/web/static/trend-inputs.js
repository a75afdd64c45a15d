// A span's start and end as inputs, in the site's time.

import { el, field, fill } from "./dom.js";

function timeInput(label, clock) {
  const input = el("input", { type: "datetime-local", min: "1990-01-02T00:00", max: "2199-12-31T00:00", step: "any" });
  const which = el("select");
  const whichField = field(`${label}: this time came twice`, which);
  const instants = () => (input.value && input.validity.valid ? clock.instantsAt(Date.parse(`${input.value}Z`)) : null);

  function offer(chosenMs) {
    const found = instants() ?? [];
    const option = (ms, no) => el("option", { value: ms }, `${no ? "Second" : "First"} (UTC${clock.offset(ms)})`);
    fill(which, found.map(option));
    which.selectedIndex = Math.max(0, found.indexOf(chosenMs));
    whichField.hidden = found.length < 2;
  }

  function read() {
    const found = instants();
    if (!found) throw new RangeError(`${label}: give a whole date and time, from 1990 to 2199.`);
    if (!found.length) throw new RangeError(`${label}: the site's clocks skipped ${input.value.replace("T", " ")}.`);
    return found[which.selectedIndex];
  }

  function show(ms) {
    input.value = ms == null ? "" : clock.wall(ms);
    offer(ms);
  }

  input.addEventListener("input", () => offer());
  offer();
  return { nodes: [field(label, input), whichField], read, show };
}

/** `read` gives the span, or says in `refusal` what is wrong and gives null. */
export function spanInputs(startLabel, endLabel, clock) {
  const [start, end] = [timeInput(startLabel, clock), timeInput(endLabel, clock)];
  const refusal = el("p.refusal", { role: "alert", hidden: true });

  function refuse(message) {
    refusal.textContent = message ?? "";
    refusal.hidden = !message;
    return null;
  }

  function read({ quietly = false } = {}) {
    try {
      const span = { startMs: start.read(), endMs: end.read() };
      if (span.startMs >= span.endMs) throw new RangeError(`${endLabel}: this must be after the start.`);
      refuse();
      return span;
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      return quietly ? null : refuse(error.message);
    }
  }

  function show(span) {
    start.show(span?.startMs);
    end.show(span?.endMs);
    refuse();
  }

  return { nodes: [start.nodes, end.nodes], refusal, refuse, read, show };
}
