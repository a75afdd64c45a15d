// The year's running total, by device, against the cap and the forecast.

import { BLUE, INK, LIMIT, axis, limitLine, literal, plot } from "./chart.js";
import { date, daysAfter, sum, tonnes } from "./format.js";

const FILLS = ["#a9cdec", "#f6d9a0", "#5f9bd1", "#cfd4da", "#c9b3dc"];

/** A side's cap stands on what the sides before it destroyed, so the total meets it when that side does. */
function capsOfSides(sides) {
  return sides.flatMap((side, no) => {
    if (side.annual_cap_t == null) return [];
    const y = sum(sides.slice(0, no).map((each) => each.ch4_destroyed_t)) + side.annual_cap_t;
    const name = `Cap from ${date(side.first_day)}, ${tonnes(side.annual_cap_t)}`;
    const line = { color: LIMIT, width: 1.5, dash: "dash" };
    return { name, x: daysOf(side), y: [y, y], mode: "lines", hoverinfo: "skip", line };
  });
}

const daysOf = (span) => [span.first_day, daysAfter(span.last_day, 1)];

export function drawRunningTotal(box, year, calendar) {
  // Each figure stands at its day's end.
  const x = calendar.days.map((day) => `${day} 23:59`);
  const line = (name, y, more) => ({ name, x, y, mode: "lines", hovertemplate: "%{y:,.1f} t", ...more });
  const whole = daysOf(calendar);
  const traces = calendar.devices.map((each, no) =>
    line(literal(each.device), each.destroyed_so_far_t, {
      stackgroup: "devices",
      fillcolor: FILLS[no % FILLS.length],
      line: { width: 1, color: "#fff" },
    }),
  );
  const mode = calendar.destroyed_so_far_t.filter((t) => t != null).length < 3 ? "lines+markers" : "lines";
  traces.push(line("Total", calendar.destroyed_so_far_t, { mode, line: { color: BLUE, width: 2.5 } }));
  if (calendar.metered_so_far_t) {
    traces.push(line("Total meter", calendar.metered_so_far_t, { line: { color: LIMIT, width: 1.5 } }));
  }
  if (year.forecast) {
    const name = `Forecast, ${tonnes(year.forecast.md_project_t)}`;
    const look = { mode: "lines", hoverinfo: "skip", line: { color: INK, width: 1.5, dash: "dot" } };
    const parts = year.forecast.sides ?? [{ ...calendar, md_project_t: year.forecast.md_project_t }];
    const afterT = (count) => sum(parts.slice(0, count).map((part) => part.md_project_t));
    traces.push({ name, x: parts.flatMap(daysOf), y: parts.flatMap((_, no) => [afterT(no), afterT(no + 1)]), ...look });
  }
  const [caps, capT] = year.sides ? [capsOfSides(year.sides), null] : [[], year.annual_cap_t];
  traces.push(...caps);
  const heights = [capT, year.forecast?.md_project_t, year.ch4_destroyed_t, year.caps_t.meter];
  heights.push(...caps.map((cap) => cap.y[0]));
  const topT = 1.1 * Math.max(...heights.filter((t) => t != null)) || 1;
  return plot(box, traces, {
    limits: capT == null ? [] : [limitLine(capT, `Cap, ${tonnes(capT)}`)],
    showlegend: true,
    legend: { orientation: "h", y: -0.1, traceorder: "normal", itemclick: false, itemdoubleclick: false },
    hovermode: "x unified",
    xaxis: axis({ type: "date", range: whole, tickformat: "%-d %b", hoverformat: "%-d %b %Y", showgrid: false }),
    yaxis: axis({ range: [0, topT], title: { text: "t CH₄", standoff: 10 }, tickformat: ",~r", automargin: true }),
  });
}
