// What a dry run says that an entry would do.

import { el, note, table } from "./dom.js";
import { findingsList, withCode } from "./findings.js";
import { MISSING, amount, counted, date, number } from "./format.js";

export const signed = (value, text = amount) => (value ? `${value > 0 ? "+" : "−"}${text(Math.abs(value))}` : "none");
export const warningsOf = (warnings) => warnings.map((each) => el("p.caution", withCode(each)));

function yearsTable(years) {
  const change = (before, after, text) => (before == null || after == null ? MISSING : signed(after - before, text));
  const reductions = (it) => change(it.reductions_before_tco2e, it.reductions_after_tco2e);
  const columns = [
    { title: "Year", cell: (it) => `${it.year}` },
    { title: "Credits now", number: true, cell: (it) => number(it.credits_before) },
    { title: "Credits after", number: true, cell: (it) => number(it.credits_after) },
    { title: "Change", number: true, cell: (it) => el("b", change(it.credits_before, it.credits_after, number)) },
    { title: "Change in reductions (t\u00a0CO₂e)", number: true, cell: reductions },
  ];
  const rowClass = (it) => (it.credits_before === it.credits_after ? null : "marked");
  return table("Effect on credits", columns, years, { rowClass });
}

function ofYear({ year, fault, new_findings: fresh, gone_findings: gone }) {
  return [
    fault && el("p.refusal", `${year} could not be worked out afterwards: ${fault}`),
    fresh.length > 0 && [el("h3", `New findings in ${year}`), findingsList(fresh)],
    gone.length > 0 && note(`Findings that would go from ${year}: `, gone.map((code, no) => [no > 0 && ", ", el("code", code)])),
  ];
}

function ofPeriod({ first_day: first, last_day: last, credits, difference_tco2e: difference }) {
  const stands = `${date(first)} to ${date(last)} is closed, and keeps its ${counted(credits, "credit")}. `;
  const differs = `With any earlier changes, its reductions would differ from the closed ones by ${signed(difference)}\u00a0t\u00a0CO₂e.`;
  return el("p.caution", stands, difference ? differs : "Some of its figures would differ, but not its reductions.");
}

export function effectView({ years, closed_periods: periods, restated_hours: hours, entries }) {
  return [
    el("h3", "Effect on credits"),
    years.length ? yearsTable(years) : el("p", "No year's figures would change."),
    hours > 0 && note(`${counted(hours, "device hour")} would be computed again.`),
    periods.map(ofPeriod),
    warningsOf(entries.flatMap((each) => each.warnings)),
    years.map(ofYear),
  ];
}
