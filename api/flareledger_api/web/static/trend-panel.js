// One field of several devices as a chart. It is plain SVG: loading plotly.js alone takes longer than a year may.

import { isNarrow } from "./chart.js";
import { el } from "./dom.js";
import { FIELDS, fieldTitle, number, precise } from "./format.js";
import { rangeOf } from "./rules.js";

const SIZE = 10_000; // of the drawing, each way; the page stretches it
const DOUBTS = { faulty: ", some not valid", incomplete: ", some missing" };

export const isFlag = (field) => FIELDS[field]?.length === 1;
export const shareOf = (span, ms) => Math.max(0, Math.min(1, (ms - span.startMs) / (span.endMs - span.startMs)));
export const asPercent = (share) => `${(100 * share).toFixed(3)}%`;
export const placeOf = (span, startMs, endMs) => ({
  left: asPercent(shareOf(span, startMs)),
  width: asPercent(shareOf(span, endMs) - shareOf(span, startMs)),
});
export const key = (colour) => el("span.swatch", { style: { background: colour } });

export function valueText(field, value) {
  if (isFlag(field)) return value ? "yes" : "no";
  return value.toLocaleString("en-US", { maximumSignificantDigits: Math.abs(value) < 1e5 ? 5 : 15 });
}

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const drawing = (kind, paths) =>
  svg("svg", { class: kind, viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none" }, ...paths);

/** Out along the highest values and back along the lowest, once for each unbroken run. A gap stays a gap. */
function band({ start_ms: starts, end_ms: ends, lowest, highest }, x, y) {
  let [path, out, back] = ["", [], []];
  starts.forEach((startMs, no) => {
    if (lowest[no] == null) return;
    const [from, to] = [x(startMs), x(ends[no])];
    out.push(`${from},${y(highest[no])} ${to},${y(highest[no])}`);
    back.push(`${to},${y(lowest[no])} ${from},${y(lowest[no])}`);
    if (starts[no + 1] === ends[no] && lowest[no + 1] != null) return;
    path += `M${out.join(" ")} ${back.reverse().join(" ")}Z`;
    [out, back] = [[], []];
  });
  return path;
}

/** The strip under a chart, where a signal was not good or not whole. */
function faultStrip(series, x) {
  const box = (from, to) => `M${from},0H${to}V${SIZE}H${from}Z`;
  const boxes = (rows) => rows.map((no) => box(x(series.start_ms[no]), x(series.end_ms[no])));
  const kinds = ["incomplete", "faulty"].filter((kind) => series[kind].length);
  const paths = kinds.map((kind) => svg("path", { class: kind, d: boxes(series[kind]).join("") }));
  return kinds.length > 0 && el("div.trend-strip", key(series.colour), drawing("faults", paths));
}

function scaleOf(field, values) {
  if (isFlag(field)) return { low: -0.25, high: 1.25, ticks: [[0, "no"], [1, "yes"]] };
  const [low, high] = values.reduce(([least, most], it) => [Math.min(least, it), Math.max(most, it)], [0, 0]);
  const range = high - low || 1;
  const power = 10 ** Math.floor(Math.log10(range / 4));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= range / 4);
  const ticks = [];
  for (let no = Math.ceil(low / step); no * step <= low + 1.1 * range; no++) ticks.push(no * step + 0);
  const text = (value) =>
    Math.abs(value) < 1e5 ? precise(value) : value.toLocaleString("en-US", { notation: "compact" });
  return { low: low - 0.05 * range, high: low + 1.14 * range, ticks: ticks.map((value) => [value, text(value)]) };
}

/** Each limit once for each unbroken time in which it is in force. */
function limitsOf(field, periods) {
  const found = [];
  for (const period of periods) {
    const [startMs, endMs] = [Date.parse(period.start), Date.parse(period.end)];
    const [lowest, highest] = rangeOf(field, period) ?? [];
    const cold = field === "flare_temp_c" ? period.hot_above_c : null;
    const limits = [
      [lowest, "Maker's lowest", "below"],
      [highest, "Maker's highest", "above"],
      [cold, "Cold up to", "below.right"],
    ];
    for (const [value, label, side] of limits) {
      const before = found.find((each) => each.value === value && each.label === label && each.endMs === startMs);
      if (before) before.endMs = endMs;
      else if (value != null) found.push({ value, label, side, startMs, endMs });
    }
  }
  return found;
}

function valueAt(series, ms) {
  const no = series.start_ms.findLastIndex((startMs) => startMs <= ms);
  if (no < 0 || ms >= series.end_ms[no]) return "no value";
  if (series.lowest[no] == null) return "not valid";
  const ends = new Set([series.lowest[no], series.highest[no]].map((value) => valueText(series.field, value)));
  const doubt = Object.entries(DOUBTS).find(([kind]) => series[kind].includes(no))?.[1] ?? "";
  return [...ends].join(isFlag(series.field) ? " and " : " to ") + doubt;
}

function origin({ device, field, sources }) {
  const others = sources.filter((each) => each.device !== device || each.field !== field);
  const name = (each) => [
    each.device !== device && each.device,
    each.field !== field && FIELDS[each.field][0].toLowerCase(),
  ];
  return others.length ? ` (from ${others.map((each) => name(each).filter(Boolean).join("'s ")).join(", ")})` : "";
}

function described(all) {
  const ofOne = ({ device, field, lowest, highest }) => {
    const good = [...lowest, ...highest].filter((value) => value != null);
    const ends = [Math.min(...good), Math.max(...good)].map((value) => valueText(field, value));
    return `${device} ${good.length ? `from ${ends.join(" to ")}` : "has no valid value"}`;
  };
  return `${fieldTitle(all[0].field)}: ${all.map(ofOne).join("; ")}`;
}

/** `all` are series of one field. `read(ms)` puts their values at an instant beside their names. */
export function panel(all, { span, ticks, limits: limitsByDevice }, marks) {
  const { field } = all[0];
  const limits = all.length === 1 ? limitsOf(field, limitsByDevice[all[0].device]) : []; // several would be a thicket
  const values = all.flatMap((each) => [...each.lowest, ...each.highest]).filter((value) => value != null);
  const scale = scaleOf(field, [...values, ...limits.map((limit) => limit.value)]);
  const depth = (value) => (scale.high - value) / (scale.high - scale.low);
  const [x, y] = [(ms) => Math.round(SIZE * shareOf(span, ms)), (value) => Math.round(SIZE * depth(value))];

  function limitLine({ value, label, side, startMs, endMs }) {
    const hasRoom = shareOf(span, endMs) - shareOf(span, startMs) > (isNarrow() ? 0.7 : 0.2);
    const style = { ...placeOf(span, startMs, endMs), top: asPercent(depth(value)) };
    return el(`div.trend-limit.${side}`, { style }, el("span", `${hasRoom ? `${label} ` : ""}${number(value)}`));
  }

  const area = el(
    `div.trend-area${isFlag(field) ? ".flag" : ""}`,
    { role: "img", "aria-label": described(all) },
    scale.ticks.map(([at, text]) => el("div.trend-y", { style: { top: asPercent(depth(at)) } }, el("span", text))),
    ticks.map(([ms]) => el("div.trend-x", { style: { left: asPercent(shareOf(span, ms)) } })),
    marks.map((mark) => el(`div.trend-mark.${mark.look}`, { style: placeOf(span, mark.startMs, mark.endMs) })),
    drawing("bands", all.map((each) => svg("path", { d: band(each, x, y), stroke: each.colour, fill: each.colour }))),
    limits.map(limitLine),
    el("div.trend-chosen"),
    el("div.trend-cursor"),
  );
  const labels = ticks.map(([ms, text]) => el("span", { style: { left: asPercent(shareOf(span, ms)) } }, text));
  const readouts = all.map(() => el("b"));
  const nameOf = (each) => el("span", each.device + origin(each));
  const names = all.map((each, no) => el("span.rule", key(each.colour), nameOf(each), readouts[no]));
  return {
    node: el(
      "div.trend-panel",
      { "data-field": field },
      el("div.trend-names", el("h3", fieldTitle(field)), names),
      area,
      all.map((each) => faultStrip(each, x)),
      el("div.trend-times", { "aria-hidden": "true" }, labels),
    ),
    read: (ms) => all.forEach((each, no) => (readouts[no].textContent = ms == null ? "" : valueAt(each, ms))),
  };
}
