// The fleet: who is losing or silent, and each site's year against its cap. Worst first.

import { get, pageOf } from "./api.js";
import { bar, el, empty, field, fill, heading, link, select, table, tile } from "./dom.js";
import { MISSING, ago, amount, counted, moment, number, percent, sum, tonnes } from "./format.js";
import { atRiskTPerH, isLosing, isNearCap, needsMending, severity, statusList } from "./status.js";

const PAGE_SIZE = 50;
const SHOWN = {
  all: ["All sites", () => true],
  losing: ["Losing now", isLosing],
  silent: ["Silent", (site) => site.silent],
  cap: ["Near or at the cap", isNearCap],
  file: ["Site file faulty or changed", needsMending],
};

const worstFirst = (a, b) =>
  severity(b) - severity(a) ||
  atRiskTPerH(b) - atRiskTPerH(a) ||
  (b.share_of_annual_cap ?? -1) - (a.share_of_annual_cap ?? -1);

function againstCap(site) {
  if (site.ch4_destroyed_t == null) return MISSING;
  const destroyed = tonnes(site.ch4_destroyed_t);
  const fixed = site.share_of_annual_cap != null;
  const share = fixed ? site.share_of_annual_cap : site.share_of_cap;
  if (share == null) return [destroyed, el("small", `in ${site.year}; no cap`)];
  const capT = fixed ? site.annual_cap_t : site.cap_t; // null where one side of a renewal has no cap
  const cap = capT == null ? "" : ` of ${tonnes(capT)}${fixed ? "" : " metered so far"}`;
  const gauge = el("span.gauge", bar(share, share >= 1 ? "warn" : "good"), el("b", percent(share)));
  return [gauge, el("small", `${destroyed}${cap} in ${site.year}`)];
}

// Early in a year there is little to see but the one before.
const lastYear = ({ site, previous_year: year }) =>
  year && el("small", link(pageOf.site(site, year), `See all of ${year}`));

// In a large fleet a site's totals can be waiting their turn.
const credits = (site) => [number(site.credits), !site.current && el("small", `to ${moment(site.until)}`)];

const COLUMNS = [
  {
    title: "Site",
    wide: true,
    cell: (site) => [el("a.name", { href: pageOf.site(site.site) }, site.name ?? site.site), el("small", site.site)],
  },
  { title: "Right now", wide: true, cell: statusList },
  { title: "CH₄ destroyed, of the cap", wide: true, cell: (site) => [againstCap(site), lastYear(site)] },
  { title: "Credits\u00a0(t\u00a0CO₂e)", number: true, cell: credits },
  {
    title: "Last reading",
    number: true,
    cell: ({ last_reading }) => (last_reading ? [ago(last_reading), el("small", moment(last_reading))] : "never"),
  },
];

function tiles(sites) {
  const losing = sites.filter(isLosing);
  const credited = sites.filter((site) => site.credits != null);
  const of = `of ${counted(sites.length, "site")}`;
  const unmeasured = losing.some((site) => site.losing.some((each) => each.ch4_t_per_h == null));
  const rateTPerH = sum(losing.map(atRiskTPerH));
  const rate = rateTPerH ? `${unmeasured ? "over " : ""}${amount(rateTPerH)} t CH₄/h at stake` : "rate not measured";
  const total = credited.length ? sum(credited.map((site) => site.credits)) : null;
  return [
    tile("Losing now", number(losing.length), of, losing.length ? rate : "at their latest readings"),
    tile("Silent", number(sites.filter((site) => site.silent).length), of, "whose readings have stopped"),
    tile("Near or at the cap", number(sites.filter(isNearCap).length), of, "90 % of the year's cap or more"),
    tile("Credits so far", number(total), "t CO₂e", `from ${counted(credited.length, "site")}, each in its own year`),
  ];
}

export function open(query) {
  let sites = [];
  let limit = PAGE_SIZE;
  const search = el("input", { type: "search", placeholder: "Name or id", value: query.get("q"), oninput: refilter });
  const choices = Object.entries(SHOWN).map(([key, [label]]) => [key, label]);
  const show = select(choices, query.get("show"), refilter);
  const more = el("button", { type: "button", hidden: true, onclick: showMore }, `Show ${PAGE_SIZE} more`);
  const [summary, list, count] = [el("dl.tiles"), el("div"), el("p.note", { role: "status" })];

  function refilter() {
    limit = PAGE_SIZE;
    history.replaceState(null, "", `?${new URLSearchParams({ q: search.value, show: show.value })}`);
    draw();
  }

  function showMore() {
    limit += PAGE_SIZE;
    draw();
    list.querySelectorAll("a.name")[limit - PAGE_SIZE]?.focus();
  }

  function draw() {
    const text = search.value.trim().toLowerCase();
    const named = (site) => `${site.name ?? ""}\n${site.site}`.toLowerCase().includes(text);
    const found = sites.filter(SHOWN[show.value][1]).filter(named);
    const rows = found.slice(0, limit);
    const none = sites.length ? ["No site matches. ", link(pageOf.fleet(), "Show all")] : "There are no sites to show.";
    fill(summary, tiles(sites));
    fill(list, rows.length ? table("Sites", COLUMNS, rows, { stacked: true }) : empty(none));
    fill(count, `${number(rows.length)} of ${counted(found.length, "site")}, worst first`);
    more.hidden = found.length <= limit;
  }

  const filters = el("div.controls", field("Find a site", search), field("Show", show), count);
  const title = heading([], "Fleet", "Who is losing credits right now, and why. Times are each site's own.");
  return {
    node: el("div.page", title, summary, el("section.card", filters, list, more)),
    async update(reveal) {
      sites = (await get("v1/sites")).sort(worstFirst);
      draw();
      reveal();
    },
  };
}
