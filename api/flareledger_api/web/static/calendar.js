// A calendar of one device's hours, coloured by rule. The lists beside it give the same without colour or a pointer.

import { pageOf } from "./api.js";
import { axis, chartBox, isNarrow, plot } from "./chart.js";
import { card, el, field, fill, link, note, select, table } from "./dom.js";
import { DAY_MS, date, month, number, sentence, sum, tonnes } from "./format.js";
import { lookOf, swatch } from "./rules.js";

const CLOCK_HOURS = [...Array(24).keys()];
const hourLabel = (hour) => `${String(hour).padStart(2, "0")}:00`;
const lostT = (device) => sum(device.kinds.map((kind) => kind.ch4_lost_t));

function drawHours(box, days, device, within, onDay) {
  const looks = device.kinds.map((kind) => lookOf(kind.rule, kind.outcome));
  const dayNos = [...days.keys()].filter((no) => days[no].startsWith(within));
  const x = dayNos.map((no) => days[no]);
  const z = CLOCK_HOURS.map((hour) => dayNos.map((no) => device.hours[no][hour]));
  const text = z.map((row, hour) => row.map((no) => `${hourLabel(hour)}: ${looks[no]?.label ?? "no closed hour"}`));
  const colours = looks.length ? looks.map((look) => look.colour) : ["#fff"];
  const colorscale = colours.flatMap((colour, no) => [no, no + 1].map((edge) => [edge / colours.length, colour]));
  const gap = x.length <= 31 ? 1 : 0;
  const scale = { colorscale, zmin: -0.5, zmax: colours.length - 0.5, showscale: false, xgap: gap, ygap: 1 };
  const place = { x0: x[0], dx: DAY_MS, y: CLOCK_HOURS };
  const trace = { type: "heatmap", z, text, hovertemplate: "%{x|%-d %b}, %{text}<extra></extra>", ...place, ...scale };
  const tickvals = [0, 6, 12, 18];
  const layout = {
    xaxis: axis({ type: "date", tickformat: "%-d %b", showgrid: false, dtick: x.length < 8 ? DAY_MS : undefined }),
    yaxis: axis({ range: [23.5, -0.5], tickvals, ticktext: tickvals.map(hourLabel), showgrid: false }),
  };
  return plot(box, [trace], layout, (point) => onDay(x[point.pointIndex[1]]));
}

function rulesTable(device, meanings) {
  const meaning = ({ rule, outcome }) => (outcome === "idle" ? `Counted as ${rule}` : sentence(meanings[rule] ?? ""));
  const columns = [
    { title: "Rule", cell: (kind) => [swatch(lookOf(kind.rule, kind.outcome)), el("small", meaning(kind))] },
    { title: "Hours in the year", number: true, cell: (kind) => number(kind.hour_count) },
    { title: "CH₄ lost", number: true, cell: (kind) => tonnes(kind.ch4_lost_t) },
  ];
  return device.kinds.length ? table("The year's hours by rule", columns, device.kinds) : note("No hours this year.");
}

function worstDaysTable(site, device) {
  const columns = [
    { title: "Worst days", cell: ({ day }) => link(pageOf.day(site, device.device, day), date(day)) },
    { title: "Worst hour's rule", cell: ({ rule }) => swatch(lookOf(rule, "losing")) },
    { title: "CH₄ lost", number: true, cell: (day) => tonnes(day.ch4_lost_t) },
  ];
  return device.worst_days.length ? table("Worst days", columns, device.worst_days) : note("No day lost methane.");
}

export function calendarCard(outline) {
  let calendar, name, within;
  const box = chartBox("hours", "Calendar of hours, coloured by rule. The tables below list them.");
  const [controls, lists] = [el("div.controls"), el("div.pair")];
  const hint = note(
    "A column is a day, in the site's time. White hours have no readings that count. Click a day to open it.",
  );

  function draw() {
    const device = calendar.devices.find((each) => each.device === name) ?? calendar.devices[0];
    const meanings = outline.devices.find((each) => each.device === device.device)?.rules ?? {};
    fill(lists, rulesTable(device, meanings), worstDaysTable(outline.site, device));
    const openDay = (day) => location.assign(pageOf.day(outline.site, device.device, day));
    return drawHours(box, calendar.days, device, within, openDay);
  }

  return {
    node: card("Hours by rule", controls, box, hint, lists),
    show(fresh) {
      calendar = fresh;
      const months = [...new Set(calendar.days.map((day) => day.slice(0, 7)))];
      name ??= calendar.devices.toSorted((a, b) => lostT(b) - lostT(a))[0].device;
      within ??= isNarrow() ? months.at(-1) : ""; // a year's days are thinner than a phone's pixels
      const names = calendar.devices.map((each) => [each.device, each.device]);
      const spans = [["", "Whole year"], ...months.map((each) => [each, month(each)])];
      if (controls.querySelectorAll("option").length !== names.length + spans.length) {
        controls.replaceChildren(
          field("Device", select(names, name, (chosen) => draw((name = chosen)))),
          field("Span", select(spans, within, (chosen) => draw((within = chosen)))),
        );
      }
      return draw();
    },
  };
}
