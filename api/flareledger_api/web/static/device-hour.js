// One hour explained: the rule that applied and why, the arithmetic, and the readings behind it.

import { get, ofSite, pageOf, required } from "./api.js";
import { badge, card, el, empty, fill, heading, note, table, tile } from "./dom.js";
import { FIELDS, HOUR_MS, MISSING, amount, date, dayOf, fieldTitle } from "./format.js";
import { moment, number, percent, precise, sentence } from "./format.js";
import { lookOfHour, outcomeOf, swatch } from "./rules.js";

const ADJUSTMENTS = [
  ["excluded_min", "min are excluded by the site file"],
  ["overdue_min", "min are under an overdue calibration"],
  ["sampled_min", "min take their methane fraction from samples"],
  ["ch4_substituted_t", "t CH₄ rests on a fallback value"],
  ["ch4_withheld_t", "t CH₄ is withheld"],
];

function verdict({ hour, rule, why }) {
  const losing = !hour.open && outcomeOf(hour) === "losing";
  return [
    el("h2", swatch({ ...lookOfHour(hour), label: `Rule: ${rule}` }), losing && badge("bad", "Credits lost")),
    el("p", sentence(why)),
    hour.open && note("This hour is in progress. Its rule can still change, and it is in no total."),
    !hour.in_period && note("This hour is outside the crediting period, and earns nothing."),
    ADJUSTMENTS.filter(([name]) => hour[name] > 0).map(([name, text]) => note(`${amount(hour[name])} ${text}.`)),
  ];
}

function tiles(hour, device) {
  const recorded = tile("Time recorded", number(hour.recorded_min, 1), "min", hour.open ? "so far" : "of this hour");
  if (device?.kind === "electricity-meter") return [tile("Electricity", amount(hour.energy_kwh), "kWh"), recorded];
  const fed = tile("Methane fed", amount(hour.ch4_fed_t), "t CH₄", `in ${number(hour.lfg_nm3)} Nm³ of gas`);
  if (!device?.destroys) return [fed, recorded];
  return [
    fed,
    tile("Efficiency", percent(hour.efficiency), null, hour.open ? "if the hour ended now" : `by the rule ${hour.rule}`),
    tile("Methane destroyed", amount(hour.ch4_destroyed_t), "t CH₄", `flare emissions ${amount(hour.pe_flare_tco2e)} t CO₂e`),
    recorded,
  ];
}

function tiersTable(tiers) {
  const appliedNo = tiers.findIndex((tier) => tier.applies);
  const outcome = (tier) => {
    const no = tiers.indexOf(tier);
    return no === appliedNo ? el("b", "► Applies") : no < appliedNo ? "Does not fit" : "Not reached";
  };
  const columns = [
    { title: "Rule", wide: true, cell: (tier) => [el("b", tier.rule), el("small", sentence(tier.meaning))] },
    { title: "Condition", wide: true, cell: (tier) => el("code", tier.condition ?? "otherwise") },
    { title: "This hour", cell: outcome },
  ];
  const rowClass = (tier) => (tier === tiers[appliedNo] ? "chosen" : null);
  return table("Rules", columns, tiers, { stacked: true, rowClass });
}

function equationsTable(equations) {
  const working = ({ formula, with_numbers }) => [
    formula && el("code", formula),
    with_numbers && with_numbers !== formula && el("small", el("code", `= ${with_numbers}`)),
  ];
  const columns = [
    { title: "Quantity", wide: true, cell: (each) => [el("code.name", each.name), el("small", each.source)] },
    { title: "Working", wide: true, cell: working },
    { title: "Value", number: true, cell: (each) => el("b", precise(each.value)) },
  ];
  return table("Arithmetic", columns, equations, { stacked: true });
}

function readingsTable(readings, device) {
  if (!readings.length) return empty("No reading holds in this hour.");
  const ranges = { flow_nm3h: device?.flow_range_nm3h, flare_temp_c: device?.temp_range_c };
  const shown = (name, value) => {
    if (value == null) return MISSING;
    if (typeof value === "boolean") return value ? "yes" : el("b.outside", "no");
    const [low, high] = ranges[name] ?? [-Infinity, Infinity];
    if (value >= low && value <= high) return precise(value);
    return el("b.outside", `${value < low ? "▼" : "▲"} ${precise(value)}`);
  };
  const measured = Object.keys(FIELDS).filter((name) => readings.some((reading) => reading[name] != null));
  const columns = [
    { title: "Time", cell: (reading) => reading.time.slice(11, 19) },
    ...measured.map((name) => ({ title: fieldTitle(name), number: true, cell: (row) => shown(name, row[name]) })),
  ];
  const key = device?.temp_range_c || device?.flow_range_nm3h ? "▼ and ▲ mark values outside the maker's ranges. " : "";
  return [note(key, `${MISSING} is not measured.`), table("Readings", columns, readings)];
}

export async function open(query) {
  const [site, name, hour] = ["site", "device", "hour"].map((key) => required(query, key));
  const outline = await get(ofSite(site, "outline"));
  const device = outline.devices.find((each) => each.device === name);
  const [title, rule, summary] = [el("div"), el("section.card.verdict"), el("dl.tiles")];
  const [tiers, equations, readings] = [el("div"), el("div"), el("div.long")];

  async function update(reveal) {
    const explained = await get(ofSite(site, "explain"), { device: name, hour });
    const start = explained.hour_start;
    const trail = [
      [pageOf.fleet(), "Fleet"],
      [pageOf.site(site, explained.hour.in_period ? start.slice(0, 4) : null), outline.name ?? site],
      [pageOf.day(site, name, dayOf(start)), date(start)],
    ];
    const step = (count, text) => {
      const stamp = new Date(Date.parse(start) + count * HOUR_MS).toISOString();
      return el("a.button", { href: pageOf.hour(site, name, stamp) }, text);
    };
    const steps = [step(-1, "‹ Previous hour"), !explained.hour.open && step(1, "Next hour ›")];
    fill(title, heading(trail, `${name}, ${moment(start)}`, `${outline.timezone}, UTC${start.slice(19)}`, steps));
    fill(rule, verdict(explained));
    fill(summary, tiles(explained.hour, device));
    fill(tiers, tiersTable(explained.tiers));
    fill(equations, equationsTable(explained.equations));
    fill(readings, readingsTable(explained.readings, device));
    reveal();
  }
  const cards = [
    card("Rules", note("The first that fits applies."), tiers),
    card("Arithmetic", note("A quantity's name ends in its unit; an efficiency is a share of 1."), equations),
    card("Readings", readings),
  ];
  return { node: el("div.page", title, rule, summary, cards), update };
}
