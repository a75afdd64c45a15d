// The year's running total, by device, against the cap and the forecast.

import { BLUE, INK, LIMIT, axis, limitLine, literal, plot } from "./chart.js";
import { daysAfter, tonnes } from "./format.js";

const FILLS = ["#a9cdec", "#f6d9a0", "#5f9bd1", "#cfd4da", "#c9b3dc"];

export function drawRunningTotal(box, year, calendar) {
  // Each figure stands at its day's end.
  const x = calendar.days.map((day) => `${day} 23:59`);
  const line = (name, y, more) => ({ name, x, y, mode: "lines", hovertemplate: "%{y:,.1f} t", ...more });
  const whole = [calendar.first_day, daysAfter(calendar.last_day, 1)];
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
    traces.push({ name, x: whole, y: [0, year.forecast.md_project_t], ...look });
  }
  const heights = [year.annual_cap_t, year.forecast?.md_project_t, year.ch4_destroyed_t, year.caps_t.meter];
  const topT = 1.1 * Math.max(...heights.filter((t) => t != null)) || 1;
  return plot(box, traces, {
    limits: year.annual_cap_t == null ? [] : [limitLine(year.annual_cap_t, `Cap, ${tonnes(year.annual_cap_t)}`)],
    showlegend: true,
    legend: { orientation: "h", y: -0.1, traceorder: "normal", itemclick: false, itemdoubleclick: false },
    hovermode: "x unified",
    xaxis: axis({ type: "date", range: whole, tickformat: "%-d %b", hoverformat: "%-d %b %Y", showgrid: false }),
    yaxis: axis({ range: [0, topT], title: { text: "t CH₄", standoff: 10 }, tickformat: ",~r", automargin: true }),
  });
}
