// What the journal's tabs share: filters, paging, and a list that keeps still while it is read.

import { pageOf } from "./api.js";
import { el, field, fill } from "./dom.js";

export const givenIn = (query, ...names) => Object.fromEntries(names.map((name) => [name, query.get(name) || null]));

/** Draws only when the data has changed, and leaves open what was open. */
export function listing(draw) {
  const node = el("div.listing");
  let shown;
  function show(data) {
    if (shown === (shown = JSON.stringify(data))) return;
    const opened = new Set([...node.querySelectorAll("details[open]")].map((each) => each.dataset.key));
    const fresh = el("div", draw(data));
    for (const each of fresh.querySelectorAll("details")) each.open = opened.has(each.dataset.key);
    fill(node, [...fresh.childNodes]);
  }
  return { node, show };
}

/** `options` are pairs of value and label. One that only the address knows is shown too, since it does filter. */
export function chooser(query, name, label, options) {
  const chosen = query.get(name) ?? "";
  const all = options.some(([value]) => value === chosen) ? options : [...options, [chosen, chosen]];
  return field(label, el("select", { name }, all.map(([value, text]) => el("option", { value, selected: value === chosen }, text))));
}

export const deviceChooser = (query, { devices }) =>
  chooser(query, "device", "Device", [["", "Any"], ...devices.map(({ device }) => [device, device])]);

/** An ordinary form, so that the filters are in the address. */
export function filters(site, tab, ...controls) {
  const kept = Object.entries({ site, tab }).map(([name, value]) => el("input", { type: "hidden", name, value }));
  return el("form.controls", { action: "journal" }, kept, controls, el("button", "Show"));
}

/** `name` is the parameter by which the server's `next` moves on. */
export function pager(query, name, next, older = "Older ›") {
  const step = (value, text) =>
    el("a.button", { href: pageOf.journal(query.get("site"), { ...Object.fromEntries(query), [name]: value }) }, text);
  const following = next && new URLSearchParams(next.slice(next.indexOf("?"))).get(name);
  return (next || query.get(name)) && el("div.controls", query.get(name) && step(null, "‹ Newest"), next && step(following, older));
}
