// Choosing a trend's devices and span. A view has `devices`, and any of the route's `start`, `end` and `hours`.

import { el } from "./dom.js";
import { HOUR_MS } from "./format.js";
import { roundStep } from "./trend-clock.js";
import { spanInputs } from "./trend-inputs.js";
import { key } from "./trend-panel.js";

const PRESETS = [[1, "Hour"], [24, "24 hours"], [168, "7 days"], [720, "30 days"], [8760, "Year"]];
// Each has its label, how far it shifts the span and scales it, and its sign.
const MOVES = [["Earlier", -0.5, 1, "‹"], ["Zoom out", 0, 2, "−"], ["Zoom in", 0, 0.5, "+"], ["Later", 0.5, 1, "›"]];
const LEAST_MS = 60_000;
const [FIRST_MS, LAST_MS] = [Date.UTC(1990, 0, 2), Date.UTC(2199, 11, 30)];

export const fixed = (clock, { startMs, endMs }) => ({
  start: clock.stamp(Math.max(FIRST_MS, startMs)),
  end: clock.stamp(Math.min(LAST_MS, endMs)),
  hours: null,
});

/** `go(changes)` is told what to change in the view. */
export function trendControls(outline, clock, colourOf, go) {
  const inputs = spanInputs("From", "Until", clock);
  let [span, view, isEdited] = [null, null, false];

  function goTo(wanted) {
    span = wanted; // a second press builds on the first, though its readings have not come yet
    go(fixed(clock, wanted));
  }

  function move(shift, scale) {
    const lengthMs = Math.max(LEAST_MS, scale * (span.endMs - span.startMs));
    if (!view.end && !shift && lengthMs <= 100_000 * HOUR_MS) {
      span = { startMs: span.endMs - lengthMs, endMs: span.endMs };
      return go({ start: null, hours: Number((lengthMs / HOUR_MS).toPrecision(6)) });
    }
    const stepMs = roundStep(lengthMs / 100);
    const startMs = Math.round(((span.startMs + span.endMs) / 2 + (shift - 0.5) * lengthMs) / stepMs) * stepMs;
    goTo({ startMs, endMs: startMs + Math.round(lengthMs / stepMs) * stepMs });
  }

  function toggle(event) {
    const devices = boxes.filter((box) => box.checked).map((box) => box.value);
    if (devices.length) return go({ devices });
    event.target.checked = true;
    inputs.refuse("Keep at least one device.");
  }

  function onsubmit(event) {
    event.preventDefault();
    const wanted = inputs.read();
    if (wanted) goTo(wanted);
  }

  const boxes = outline.devices.map(({ device }) => el("input", { type: "checkbox", value: device, onchange: toggle }));
  const choices = outline.devices.map(({ device, retired }, no) =>
    el("label", boxes[no], key(colourOf(device)), el("span", device, retired && " (retired)")),
  );
  const button = (text, onclick, label) =>
    el("button", { type: "button", onclick, "aria-label": label, title: label }, text);
  const showLast = (hours) => go({ start: null, end: null, hours: hours === 24 ? null : hours });
  const presets = PRESETS.map(([hours, label]) => button(label, () => showLast(hours)));
  const moves = MOVES.map(([label, shift, scale, sign]) => button(sign, () => move(shift, scale), label));
  const group = (legend, ...children) => el("fieldset", el("legend", legend), el("div.controls", children));
  const oninput = () => (isEdited = true);
  const form = el("form.controls", { onsubmit, oninput, novalidate: true }, inputs.nodes, el("button", "Show"));

  return {
    goTo,
    devices: group("Devices", choices),
    spans: [
      el("div.trend-controls", group("Up to now", presets), form, group("Move", moves)),
      inputs.refusal,
    ],
    showView(shownView) {
      [view, isEdited] = [shownView, false];
      for (const box of boxes) box.checked = view.devices.includes(box.value);
      const lastHours = view.start || view.end ? null : Number(view.hours ?? 24);
      PRESETS.forEach(([hours], no) => presets[no].setAttribute("aria-pressed", hours === lastHours));
    },
    showSpan(shownSpan, isLive) {
      span = shownSpan;
      if (isEdited || (isLive && form.contains(document.activeElement))) return;
      const whole = (ms) => (view.end || span.endMs - span.startMs < HOUR_MS ? ms : Math.ceil(ms / 60_000) * 60_000);
      inputs.show({ startMs: whole(span.startMs), endMs: whole(span.endMs) });
    },
  };
}
