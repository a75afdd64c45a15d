// Closed monitoring periods, how they differ from today's figures, and closing another.

import { get, ofSite, post } from "./api.js";
import { badge, el, empty, note, table } from "./dom.js";
import { signed } from "./entry-effect.js";
import { INPUTS } from "./entry-inputs.js";
import { findingsList } from "./findings.js";
import { button, modal, runForm } from "./form-dialog.js";
import { amount, counted, date, number, sentence, tonnes } from "./format.js";
import { listing } from "./journal-listing.js";
import { localText } from "./zoned-time.js";

const FIGURES = {
  ch4_fed_t: "Methane fed (t)",
  ch4_destroyed_t: "Methane destroyed (t)",
  pe_flare_tco2e: "Flare emissions (t CO₂e)",
  md_project_t: "Methane destroyed, up to the cap (t)",
  md_baseline_t: "Methane destroyed without the project (t)",
  generated_mwh: "Electricity generated (MWh)",
  consumed_mwh: "Electricity consumed (MWh)",
  heat_tj: "Heat (TJ)",
  beyond_gas_mwh: "Electricity beyond the gas (MWh)",
  beyond_gas_tj: "Heat beyond the gas (TJ)",
  baseline_tco2e: "Baseline emissions (t CO₂e)",
  project_tco2e: "Project emissions (t CO₂e)",
  leakage_tco2e: "Leakage (t CO₂e)",
  reductions_tco2e: "Reductions (t CO₂e)",
  credits: "Credits",
};

const daysOf = (period) => `${date(period.first_day)} to ${date(period.last_day)}`;

function statementsView(statements) {
  const deficit = (title, key) => statements.some((it) => it[key] > 0) && { title, number: true, cell: (it) => `${amount(it[key])} t CO₂e` };
  const columns = [
    { title: "Year", cell: (it) => `${it.year}` },
    { title: "CH₄ destroyed", number: true, cell: (it) => tonnes(it.ch4_destroyed_t) },
    { title: "Reductions", number: true, cell: (it) => `${amount(it.reductions_tco2e)} t CO₂e` },
    deficit("Deficit brought forward", "deficit_brought_forward_tco2e"),
    deficit("Deficit carried forward", "deficit_carried_forward_tco2e"),
    { title: "Credits", number: true, cell: (it) => el("b", number(it.credits)) },
  ];
  const findings = statements.map((it) => [el("h3", `Findings of ${it.year}`), findingsList(it.findings)]);
  return [table("Statement", columns.filter(Boolean), statements, { stacked: true }), findings];
}

function differencesTable(differences) {
  const shown = (it, value) => (it.figure === "credits" ? number(value) : number(value, 3));
  const columns = [
    { title: "Figure", wide: true, cell: (it) => `${FIGURES[it.figure] ?? it.figure}, ${it.year}` },
    { title: "As closed", number: true, cell: (it) => shown(it, it.closed) },
    { title: "Now", number: true, cell: (it) => shown(it, it.now) },
    { title: "Difference", number: true, cell: (it) => signed(it.difference, it.figure === "credits" ? number : amount) },
  ];
  return table("Differences", columns, differences, { stacked: true });
}

function item(period, zone) {
  const { differences, fault } = period;
  const state = fault ? ["bad", "Cannot be compared"] : differences.length ? ["warn", "Differs now"] : ["good", "No difference"];
  return el(
    "li",
    el("div.about", el("div", el("h3", `${daysOf(period)}: ${counted(period.credits, "credit")}`), badge(...state))),
    fault && el("p.refusal", sentence(fault)),
    differences?.length > 0 && differencesTable(differences),
    period.settings_changed && note("The site file has changed since it was closed."),
    el("details", { "data-key": period.id }, el("summary", "Show the statement as closed"), statementsView(period.closed)),
    el("small", `Closed on ${localText(period.closed_at, zone, { seconds: false })}, with Flareledger ${period.program_version}`),
  );
}

function openClosingForm(site, choices) {
  const path = ofSite(site, "periods");
  const days = [INPUTS.day({ key: "from", label: "First day" }), INPUTS.day({ key: "to", label: "Last day (included)" })];
  let credits;
  async function preview(given) {
    const draft = await post(path, given, { dry_run: true });
    credits = draft.credits;
    const errors = draft.statements.flatMap((it) => it.findings).filter((it) => it.severity === "error").length;
    return [
      el("p.subject", el("b", `${daysOf(draft)} would be closed with ${counted(credits, "credit")}.`)),
      el("p.caution", el("b", "This cannot be undone. "), "Later readings and entries will show only as differences."),
      errors > 0 && el("p.refusal", `Its findings include ${counted(errors, "error")}, so a figure is probably wrong.`),
      statementsView(draft.statements),
    ];
  }
  return runForm(modal(`Close a period · ${choices.name ?? site}`), {
    intro: note(`Closing fixes the statement of these days (${choices.timezone}) for good. You will see it first.`),
    inputs: days,
    read: () => Object.assign({}, ...days.map((each) => each.read())),
    preview,
    write: (given) => post(path, { ...given, expected_credits: credits }),
    confirmLabel: "Close it for good",
  });
}

export function periodsTab({ site, choices, who, zone }) {
  const list = listing((periods) =>
    periods.length ? el("ul.entries", periods.toReversed().map((each) => item(each, zone))) : empty("No period has been closed."),
  );
  const about = note("A closed period keeps its statement for good. What has changed since shows as a difference.");
  const start = () => document.querySelector("dialog.entry[open]") || openClosingForm(site, choices);
  const close = who.may.includes("admin") ? button("Close a period…", start) : note("Closing one needs the role admin.");
  return {
    node: el("section.card", about, el("div.controls", close), list.node),
    update: async () => list.show(await get(ofSite(site, "periods"))),
  };
}
