// Building the page. Strings become text nodes, so nothing that a user named is ever parsed as markup.

const present = (children) => children.flat(Infinity).filter((child) => child != null && child !== false);

/** `el("a.button", { href }, "text")`. The attributes may be left out. */
export function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(node.style, value); // the policy forbids a style attribute
    else if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

/** Replaces a node's content if it differs, and keeps the keyboard's place through a live update. */
export function fill(node, ...children) {
  const fresh = node.cloneNode(false);
  fresh.append(...present(children));
  if (fresh.isEqualNode(node)) return;
  const keyOf = (each) => each.getAttribute("href") ?? each.getAttribute("aria-label");
  const key = node.contains(document.activeElement) ? keyOf(document.activeElement) : null;
  node.replaceChildren(...fresh.childNodes);
  if (key) [...node.querySelectorAll("a, button, [tabindex]")].find((it) => keyOf(it) === key)?.focus({ preventScroll: true });
}

export const link = (href, ...children) => el("a", { href }, ...children);
export const empty = (...children) => el("p.empty", ...children);
export const note = (...children) => el("p.note", ...children);
export const card = (title, ...children) => el("section.card", el("h2", title), ...children);
export const field = (label, control) => el("label.field", el("span", label), control);

export const tile = (label, value, unit, detail) =>
  el("div.tile", el("dt", label), el("dd", el("b", value), unit && " ", el("span.unit", unit), el("small", detail)));

const SIGNS = { bad: "▲", warn: "◆", good: "✓", quiet: "○" };

/** A state is told by its sign and its words as well as its colour. */
export const badge = (tone, text) => el(`span.badge.${tone}`, el("span", { "aria-hidden": "true" }, SIGNS[tone]), text);

export function bar(share, tone = "good") {
  const width = `${(100 * Math.max(0, Math.min(1, share))).toFixed(1)}%`;
  return el("span.bar", { "aria-hidden": "true" }, el(`span.${tone}`, { style: { width } }));
}

/** `options` are pairs of value and label. */
export function select(options, chosen, onChange) {
  const choices = options.map(([value, label]) => el("option", { value, selected: `${value}` === `${chosen}` }, label));
  return el("select", { onchange: (event) => onChange(event.target.value) }, choices);
}

/** Each column has `title` and `cell(row)`, and perhaps `number`, `wide` or `minor`.
 * On a phone, minor columns are left out, and `stacked` rows become cards. */
export function table(label, columns, rows, { stacked = false, rowClass = () => null } = {}) {
  const classOf = (column) => ["number", "wide", "minor"].filter((trait) => column[trait]).join(" ") || null;
  const head = columns.map((column) => el("th", { scope: "col", class: classOf(column) }, column.title));
  const cell = (column, row) => el("td", { class: classOf(column), "data-title": column.title }, column.cell(row));
  const body = rows.map((row) => el("tr", { class: rowClass(row) }, columns.map((column) => cell(column, row))));
  const whole = el(stacked ? "table.stacked" : "table", el("thead", el("tr", head)), el("tbody", body));
  return el("div.scroll", { role: "region", "aria-label": label, tabindex: stacked ? null : 0 }, whole);
}

/** `trail` holds the pages above this one, as pairs of address and label. */
export function heading(trail, title, subtitle, ...controls) {
  document.title = `${title} · Flareledger`;
  const crumbs = el("nav.trail", { "aria-label": "Breadcrumb" }, trail.map(([href, label]) => link(href, label)));
  return el("div.heading", el("div", crumbs, el("h1", title), note(subtitle)), el("div.controls", controls));
}
