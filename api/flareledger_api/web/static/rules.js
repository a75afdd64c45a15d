// How rules look. Hours that earn are blue; hours that lose run from yellow to near black, apart in lightness too.

import { el } from "./dom.js";

const EARNING = { default: "#a9cdec", "option-a": "#a9cdec", "open-flare": "#cbe2f5" };
const LOSING = { cold: "#5c1a0b", "no-flame": "#5c1a0b", "out-of-spec": "#e8890c", untested: "#8d3a8a" };
export const NO_GAS_COLOUR = "#d5d8dc";

/** `outcome` is "earning", "losing" or "idle". A rule that works minute by minute can lose part of an hour. */
export function lookOf(rule, outcome) {
  if (outcome === "idle") return { label: "no gas recorded", colour: NO_GAS_COLOUR };
  if (outcome === "earning") return { label: rule, colour: EARNING[rule] ?? "#74aede" };
  return rule in LOSING ? { label: rule, colour: LOSING[rule] } : { label: `${rule}, with losses`, colour: "#f2c230" };
}

export function outcomeOf(hour) {
  if (hour.ch4_fed_t <= 0) return "idle";
  const stopped = hour.rule === "running" && hour.efficiency < 0.9995;
  return hour.rule in LOSING || stopped ? "losing" : "earning";
}

/** The hour in progress has no verdict yet: until its 41st minute the rules would call any flare cold. */
export function lookOfHour(hour) {
  if (hour.open) return { label: "in progress", colour: "#ffffff" };
  return hour.rule === "metered" ? lookOf(hour.rule, "earning") : lookOf(hour.rule, outcomeOf(hour));
}

export const swatch = ({ label, colour }) =>
  el("span.rule", el("span.swatch", { style: { backgroundColor: colour } }), label);
