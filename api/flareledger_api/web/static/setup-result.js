// The figures for the answers as they stand, and keeping the site.

import { ofSite, pageOf, post } from "./api.js";
import { creditsTable } from "./credits.js";
import { card, el, fill, link, note, tile } from "./dom.js";
import { notTaken, receiptView } from "./file-drop.js";
import { findingsList } from "./findings.js";
import { amount, number, tonnes } from "./format.js";
import { refusal, remarks, send } from "./upload.js";

const SHOWN_ABOVE = { unread_count: 0, notes: [] };

function yearView(year) {
  const tiles = [
    tile("Credits", number(year.credits), "t CO₂e", `from reductions of ${amount(year.reductions_tco2e)} t CO₂e`),
    tile("Methane destroyed", amount(year.ch4_destroyed_t), "t CH₄", `of ${tonnes(year.ch4_fed_t)} fed`),
  ];
  const figures = el("div.outcome", el("dl.first-figures", tiles), creditsTable(year));
  const findings = el("div.outcome", el("h3", "Findings"), findingsList(year.findings));
  return card(`${year.year}, from these files alone`, el("div.pair", figures, findings));
}

function download({ file_name: name, site_file: text }) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/toml" }));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function keeping(trial, plant, files, onSaved) {
  const outcome = el("div.outcome", { role: "status" });
  const save = el("button.primary", { type: "button" }, "Save the site and its readings");

  async function takeReadings({ site, file_name: name, takes_readings: takesReadings }) {
    const [saved, progress] = [el("p", { tabindex: -1 }, el("b", `Saved as ${name}.`)), el("div.outcome")];
    const sitePage = el("p", link(pageOf.site(site), "Drop the files on the site's page"), " to add their readings.");
    fill(outcome, saved, progress);
    saved.focus();
    save.remove();
    if (!takesReadings) {
      const error = new Error("no worker has seen the site file yet; check that the workers run, and have this file");
      return fill(progress, refusal("The readings were not sent", error), sitePage);
    }
    await send(ofSite(site, "files"), { files }, progress).then(
      (receipt) => fill(progress, receiptView(site, { ...receipt, ...SHOWN_ABOVE }, trial.years.at(-1)?.year)),
      (error) => fill(progress, notTaken(error), sitePage),
    );
  }
  save.addEventListener("click", async () => {
    if (save.ariaDisabled) return;
    save.ariaDisabled = "true";
    onSaved(true);
    fill(outcome, note("Saving…"));
    await post("v1/sites", plant).then(takeReadings, (error) => {
      onSaved(false);
      fill(outcome, refusal("Not saved", error));
    });
    save.ariaDisabled = null;
  });

  const why = trial.why_not_saved;
  if (trial.needs_another_id) return card("6. Keep it", el("p", el("b", "This site cannot be saved: "), `${why}.`));
  const said = why
    ? [
        el("p", el("b", "This site cannot be saved from here: "), `${why}.`),
        note("Download its site file. Once that is in the server's folder, drop the files on the site's page."),
      ]
    : note("Check the units and the clock before you save, because saved readings are never erased.");
  const offer = el(why ? "button.primary" : "button", { type: "button" }, "Download the site file");
  offer.addEventListener("click", () => download(trial));
  const text = el("details", el("summary", `Read ${trial.file_name}`), el("pre", { tabindex: 0 }, trial.site_file));
  return card("6. Keep it", said, el("div.controls", !why && save, offer), outcome, text);
}

/** `onSaved` is told whether the answers are on their way to the server, after which they cannot change. */
export function resultView(trial, plant, files, onSaved) {
  const why = "No finished hour of these files is in the crediting period. Check its days, and the order of the date.";
  return el(
    "div.page",
    { tabindex: -1, role: "region", "aria-label": "Figures" },
    trial.years.length ? trial.years.map(yearView) : card("No figure yet", el("p.refusal", why)),
    card("What to know about these figures", remarks({ ...trial, notes: [...trial.notes, ...trial.left_out] })),
    keeping(trial, plant, files, onSaved),
  );
}
