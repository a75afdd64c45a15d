// The journal's entries, newest first.

import { get, ofSite } from "./api.js";
import { badge, el, empty, field, fill, note } from "./dom.js";
import { attachmentButtons } from "./entry-attachments.js";
import { openEntryForm } from "./entry-form.js";
import { DAYS } from "./entry-inputs.js";
import { KINDS, titleOf } from "./entry-kinds.js";
import { facts, headline } from "./entry-words.js";
import { daysAfter } from "./format.js";
import { chooser, deviceChooser, filters, givenIn, listing, pager } from "./journal-listing.js";
import { localText } from "./zoned-time.js";

const PAGE_SIZE = 50;
const STATES = [["", "Any"], ["standing", "In force"], ["void", "Void"], ["no-effect", "No effect"]];

function voidButton(entry, { site, zone }) {
  const about = headline(entry, zone);
  const onclick = () => openEntryForm(site, { kind: "void", entry: entry.id, voided: entry });
  return el("button.slight", { type: "button", tabindex: 0, "aria-label": `Void: ${about}`, onclick }, "Void…");
}

function siteFile({ id, sha256, text }, site) {
  const changes = el("div");
  const line = (each) => el({ "+": "ins", "-": "del" }[each[0]] ?? "span", `${each}\n`);
  async function ontoggle({ target }) {
    if (!target.open) return;
    try {
      const { lines } = await get(ofSite(site, "journal", id, "changes"));
      fill(changes, lines ? el("pre", lines.map(line)) : note("This is the first version on record."));
    } catch (error) {
      fill(changes, el("p.refusal", `The changes cannot be shown: ${error.message}`));
    }
  }
  return [
    el("details", { "data-key": `changes ${id}`, ontoggle }, el("summary", "Show what changed"), changes),
    el("details", { "data-key": id }, el("summary", "Show this version"), note("SHA-256: ", el("code", sha256)), el("pre", text)),
  ];
}

function item(entry, byId, place) {
  const { site, zone, who } = place;
  const [voided, voider] = [byId.get(entry.entry), byId.get(entry.voided_by)];
  const made = (it) => `by ${it.author} on ${localText(it.made_at, zone, { seconds: false })}`;
  const mayVoid = who.may.includes("operate") && !entry.voided_by && !["void", "site-file"].includes(entry.kind);
  const title = el("h3", voided ? `Void of: ${headline(voided, zone)}` : headline(entry, zone));
  const marks = [
    entry.voided_by && badge("quiet", "Void"),
    entry.no_effect && badge("warn", "No effect"),
    entry.by_gateway && badge("quiet", "Made by a gateway"),
  ];
  return el(
    entry.voided_by ? "li.void" : "li",
    el("div.about", el("div", title, marks), mayVoid && voidButton(entry, place)),
    entry.kind === "site-file" ? siteFile(entry, site) : facts(entry),
    entry.attachments?.length > 0 && attachmentButtons(site, entry.attachments),
    entry.no_effect && el("p.caution", `It has no effect, because the site file does not fit it: ${entry.no_effect}.`),
    voider && el("p", `Voided ${made(voider)}: `, voider.reason),
    el("small", `Added ${made(entry)} · `, el("code", entry.id)),
  );
}

export function entriesTab(place) {
  const { site, query, choices } = place;
  const { to, from, ...chosen } = givenIn(query, "kind", "device", "state", "offset", "from", "to");
  // What is no day goes on as it is, for the server to refuse.
  const end = to && (Number.isNaN(Date.parse(to)) ? to : daysAfter(to, 1));
  const isFiltered = Boolean(to || from || Object.values(chosen).some(Boolean));

  const list = listing(({ entries, related, next }) => {
    const byId = new Map([...entries, ...related].map((each) => [each.id, each]));
    const none = empty(isFiltered ? "No entry fits these filters." : "The journal has no entries yet.");
    return [entries.length ? el("ul.entries", entries.map((each) => item(each, byId, place))) : none, pager(query, "offset", next)];
  });
  const kinds = [["", "Any"], ...[...Object.keys(KINDS), "site-file"].map((kind) => [kind, titleOf(kind)])];
  const day = (name, label) => field(label, el("input", { type: "date", name, value: query.get(name), ...DAYS }));
  const controls = [chooser(query, "kind", "Kind", kinds), deviceChooser(query, choices), chooser(query, "state", "State", STATES)];
  const form = filters(site, "entries", controls, day("from", "About days from"), day("to", "To (included)"));
  const asked = { ...chosen, start: from, end, order: "newest", limit: PAGE_SIZE };
  return { node: el("section.card", form, list.node), update: async () => list.show(await get(ofSite(site, "journal"), asked)) };
}
