// Choosing a span of a trend to withdraw, exclude or annotate.

import { card, el, field, note, select } from "./dom.js";
import { sentence } from "./format.js";
import { spanInputs } from "./trend-inputs.js";

const ACTIONS = [
  ["note", "Add a note…"],
  ["withdrawal", "Withdraw readings…"],
  ["exclusion", "Exclude from credit…"],
];

/** `onChange(span)` is told of each change of the inputs, and `onAdded()` of a new entry. */
export function selection(outline, clock, { shownSpan, onChange, onAdded }) {
  const inputs = spanInputs("Selection from", "Selection until", clock);
  const names = outline.devices.map((each) => [each.device, each.device]);
  const device = select([["", "The whole site"], ...names], "", () => {});
  const added = el("p.note", { role: "status" });
  let isOpen = false;

  function choose(span) {
    inputs.show(span);
    added.textContent = "";
    node.classList.toggle("chosen", Boolean(span));
    onChange(span);
  }

  async function enter(kind) {
    const span = inputs.read();
    if (!span || isOpen) return;
    if (!device.value && kind !== "note") {
      device.focus();
      return inputs.refuse("Device: choose one. Only a note can be about the whole site.");
    }
    isOpen = true;
    try {
      const { openEntryForm } = await import("./entry-form.js");
      const [start, end] = [clock.stamp(span.startMs), clock.stamp(span.endMs)];
      const entry = await openEntryForm(outline.site, { kind, device: device.value || null, start, end });
      if (!entry) return;
      choose(null);
      added.textContent = `The ${entry.kind} is in the journal.`;
      onAdded();
    } catch (error) {
      inputs.refuse(`The form did not open. ${sentence(error.message)}.`);
    } finally {
      isOpen = false;
    }
  }

  const button = (label, onclick) => el("button", { type: "button", onclick }, label);
  const oninput = () => onChange(inputs.read({ quietly: true }));
  const shortcuts = [button("All that is shown", () => choose(shownSpan())), button("Clear", () => choose(null))];
  const node = card(
    "Withdraw, exclude or annotate",
    note("Give a span, or set dragging to Select and drag across a chart. You see the effect before you confirm."),
    el("div.controls", { oninput }, field("Device", device), inputs.nodes, shortcuts),
    inputs.refusal,
    el("div.controls", ACTIONS.map(([kind, label]) => button(label, () => enter(kind))), added),
  );
  node.classList.add("trend-selection");

  return {
    node,
    choose,
    /** Of several devices none is presumed, or the wrong one's readings could be withdrawn. */
    follow(devices) {
      if (!devices.includes(device.value)) device.value = devices.length === 1 ? devices[0] : "";
    },
  };
}
