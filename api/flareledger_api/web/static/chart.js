// plotly.js, loaded on first use, with the pages' look.

import { Problem } from "./api.js";
import { el } from "./dom.js";

export const INK = "#16222e";
export const BLUE = "#1f66ad";
export const LIMIT = "#a84a00";
const GRID = "#e6eaee";

let loading;
const drawn = new WeakMap();

function plotly() {
  loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = undefined;
      reject(new Problem(0, "No connection", "the chart library did not load"));
    };
    const src = document.querySelector("meta[name=plotly]").content;
    document.head.append(el("script", { src, onload: () => resolve(window.Plotly), onerror }));
  });
  return loading;
}

/** plotly parses tags in any text, and `%{...}` in templates. It decodes these references afterwards. */
export const literal = (text) => text.replaceAll(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);

export const isNarrow = () => matchMedia("(max-width: 720px)").matches;

export const chartBox = (kind, label) => el(`div.chart.${kind}`, { role: "img", "aria-label": label });

// Fixed ranges leave a finger free to scroll the page.
export const axis = (more) => ({ fixedrange: true, gridcolor: GRID, linecolor: GRID, zeroline: false, ...more });

/** A labelled limit across the chart, or a share of its width: a shape and its annotation. */
export function limitLine(y, text, { below = false, right = false, from = 0, to = 1 } = {}) {
  const line = { color: LIMIT, width: 1.5, dash: "dash" };
  const place = { x: right ? to : from, xanchor: right ? "right" : "left", yanchor: below ? "top" : "bottom" };
  return {
    shape: { type: "line", xref: "paper", x0: from, x1: to, y0: y, y1: y, line },
    annotation: { xref: "paper", y, text, showarrow: false, font: { color: LIMIT, size: 11 }, ...place },
  };
}

export async function plot(box, traces, { limits = [], ...layout }, onClick) {
  const Plotly = await plotly();
  const described = JSON.stringify([traces, limits, layout]);
  if (drawn.get(box) === described) return; // redrawing would drop the label under the pointer
  const base = {
    font: { family: getComputedStyle(box).fontFamily, size: 12, color: "#4d5b69" },
    margin: { l: 52, r: 12, t: 8, b: 28 },
    hoverlabel: { bgcolor: "#fff", bordercolor: "#c3ccd5", font: { color: INK }, namelength: -1 },
    showlegend: false,
    dragmode: false,
    shapes: limits.map((limit) => limit.shape),
    annotations: limits.map((limit) => limit.annotation),
  };
  await Plotly.react(box, traces, { ...base, ...layout }, { displayModeBar: false, responsive: true });
  drawn.set(box, described);
  box.removeAllListeners("plotly_click");
  if (onClick) box.on("plotly_click", (event) => onClick(event.points[0]));
}
