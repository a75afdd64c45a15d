// Lists of incidents, for the fleet and for one site.

import { pageOf } from "./api.js";
import { badge, el, empty, link, table } from "./dom.js";
import { HOUR_MS, MISSING, ago, amount, counted, moment, sentence, tonnes } from "./format.js";

export const TONES = { critical: "bad", warning: "warn", info: "quiet" };
const NOT_ON_A_TREND = {
  "calibration-due": (site) => pageOf.journal(site),
  "cap-near": (site) => pageOf.site(site),
  "rejected-lines": (site) => pageOf.journal(site, { tab: "rejects" }),
};

export const isOpen = (incident) => incident.end == null;

export function pageOfIncident({ site, device, kind, start, end }) {
  if (Object.hasOwn(NOT_ON_A_TREND, kind)) return NOT_ON_A_TREND[kind](site);
  const shifted = (stamp, hours) => stamp && new Date(Date.parse(stamp) + hours * HOUR_MS).toISOString();
  return pageOf.trend(site, { device, start: shifted(start, -1), end: shifted(end, 1) });
}

async function acknowledge({ site, kind, device, start, end }) {
  const { openEntryForm } = await import("./entry-form.js");
  // A span, so that the entry still finds its incident when late readings move the start.
  const nextMinuteMs = (Math.floor(Math.max(Date.now(), Date.parse(start)) / 60_000) + 1) * 60_000;
  const until = end ?? new Date(nextMinuteMs).toISOString();
  await openEntryForm(site, { kind: "acknowledgement", incident: kind, device, start, end: until });
}

function what(incident, mayOperate) {
  const { severity, title, action, acknowledgements: said, is_planned: isPlanned } = incident;
  const mark = isPlanned ? badge("quiet", "Planned") : badge(TONES[severity], sentence(severity));
  const about = { type: "button", "data-of": `${incident.id} ${incident.end}`, onclick: () => acknowledge(incident) };
  const label = said.length ? "Add an explanation" : "Acknowledge";
  return [
    el("div.about", mark, el("a.name", { href: pageOfIncident(incident) }, title)),
    isOpen(incident) && !said.length && !isPlanned && el("small", action),
    said.map(({ author, text }) => el("small", `Acknowledged by ${author}`, text && `: ${text}`)),
    mayOperate && el("button.small", { ...about, "aria-label": `${label}: ${incident.site}, ${title}` }, label),
  ];
}

function when({ start, end }) {
  if (!end) return [`since ${moment(start)}`, el("small", ago(start))];
  const minutes = Math.max(1, Math.round((Date.parse(end) - Date.parse(start)) / 60_000));
  return [moment(start), el("small", `for ${minutes < 120 ? `${minutes} min` : counted(Math.round(minutes / 60), "hour")}`)];
}

function forgone({ credits_forgone: credits, ch4_forgone_t: ch4T, is_estimate: isEstimate }) {
  return credits == null ? MISSING : [amount(credits), el("small", `${tonnes(ch4T)} CH₄${isEstimate ? ", estimated" : ""}`)];
}

/** `names` maps sites' ids to their names. Without it, the list is of one site. */
export function incidentTable(label, incidents, { names, mayOperate, none }) {
  if (!incidents.length) return empty(none);
  const place = ({ site, device }) =>
    names ? [el("a.name", { href: pageOf.site(site) }, names.get(site) ?? site), el("small", device ?? "the whole site")] : (device ?? "The whole site");
  const columns = [
    { title: names ? "Site" : "Device", wide: true, cell: place },
    { title: "What", wide: true, cell: (each) => what(each, mayOperate) },
    { title: "When", number: true, cell: when },
    { title: "Credits forgone", number: true, cell: forgone },
  ];
  return table(label, columns, incidents, { stacked: true });
}
