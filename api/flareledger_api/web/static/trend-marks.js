// What happened in a span: incidents, and the journal's notes, maintenance, exclusions and withdrawals.

import { get, ofSite } from "./api.js";
import { el, empty, link, table } from "./dom.js";
import { FIELDS, daysAfter, number, sentence, tonnes, words } from "./format.js";

const ENTRY_KINDS = ["note", "maintenance", "exclusion", "withdrawal"];
const NOT_EVENTS = ["calibration-due", "cap-near"];
const BY_SEVERITY = { critical: "Critical incident", warning: "Incident", info: "Minor incident" };
const MOST_LISTED = 200;

function ofIncident(incident) {
  const forgone = incident.ch4_forgone_t > 0 && `${tonnes(incident.ch4_forgone_t)} CH₄ forgone`;
  const credits = incident.credits_forgone > 0 && `${number(incident.credits_forgone, 1)} credits`;
  const cost = [forgone, credits, incident.is_estimate && (forgone || credits) && "an estimate"];
  const look = incident.is_planned ? "maintenance" : incident.severity;
  return {
    look,
    label: incident.is_planned ? "Planned incident" : BY_SEVERITY[incident.severity],
    device: incident.device,
    text: incident.title,
    detail: cost.filter(Boolean).join(", "),
    startMs: Date.parse(incident.start),
    endMs: incident.end ? Date.parse(incident.end) : Infinity,
  };
}

function ofEntry(entry, clock) {
  const isDay = (text) => text.length === 10;
  const instant = (text) => (isDay(text) ? clock.dayStart(text) : Date.parse(text));
  const lastDay = entry.last_day ?? (isDay(entry.start) ? entry.start : null);
  const fields = entry.fields?.map((field) => FIELDS[field]?.[0] ?? field).join(", ");
  return {
    look: entry.kind,
    label: words(entry.kind),
    device: entry.device,
    fields: entry.fields,
    text: entry.text ?? entry.reason,
    detail: [fields, entry.action, entry.author && `by ${entry.author}`].filter(Boolean).join(" · "),
    startMs: instant(entry.start),
    endMs: instant(entry.end ?? (lastDay ? daysAfter(lastDay, 1) : entry.start)),
  };
}

async function entryMarks(site, query, clock) {
  const entries = [];
  for (let page; !page || page.next; entries.push(...page.entries)) {
    page = await get(ofSite(site, "journal"), { ...query, offset: entries.length });
  }
  const stands = (entry) => ENTRY_KINDS.includes(entry.kind) && !entry.voided_by && !entry.no_effect;
  return entries.filter(stands).map((entry) => ofEntry(entry, clock));
}

async function incidentMarks(site, query) {
  const { incidents } = await get("v1/incidents", { site, ...query });
  return incidents.filter((incident) => !NOT_EVENTS.includes(incident.kind)).map(ofIncident);
}

/** Never fails: the charts are of use without their marks, as long as `failures` says that some are missing. */
export async function marksOf(site, { start, end }, clock) {
  const failures = [];
  const orNone = (what) => (error) => (failures.push(`${what} are not marked. ${sentence(error.message)}.`), []);
  const found = await Promise.all([
    incidentMarks(site, { start, end }).catch(orNone("Incidents")),
    entryMarks(site, { start, end }, clock).catch(orNone("Journal entries")),
  ]);
  return { marks: found.flat().sort((one, other) => other.startMs - one.startMs), failures: failures.sort() };
}

/** A withdrawal is about an instrument's values, whoever uses them. Any other mark is about a device. */
export function bearsOn(mark, series) {
  if (mark.look !== "withdrawal") return !mark.device || mark.device === series.device;
  return series.sources.some(({ device, field }) => device === mark.device && (mark.fields?.includes(field) ?? true));
}

export const markKey = (mark) => el("span.rule", el(`span.swatch.trend-mark.${mark.look}`), mark.label);

/** `addressOf(mark)` gives the trend round a mark. */
export function marksTable(marks, clock, addressOf) {
  if (!marks.length) return empty("Nothing is marked in this span.");
  const until = ({ startMs, endMs }) =>
    endMs === Infinity ? "still open" : endMs === startMs ? "–" : clock.words(endMs);
  const what = (mark) => [el("b", markKey(mark)), el("p", mark.text), mark.detail && el("small", mark.detail)];
  const columns = [
    { title: "What", wide: true, cell: what },
    { title: "From", cell: (mark) => link(addressOf(mark), clock.words(mark.startMs)) },
    { title: "Until", cell: until },
    { title: "Device", cell: (mark) => mark.device ?? "The whole site" },
  ];
  const more =
    marks.length > MOST_LISTED &&
    el("p.note", `These are the latest ${MOST_LISTED} of ${number(marks.length)}. Zoom in for the others.`);
  return [table("Marks", columns, marks.slice(0, MOST_LISTED), { stacked: true }), more];
}
