// Later files of a site's loggers, dropped on its page.

import { me, ofSite, pageOf } from "./api.js";
import { badge, card, el, fill, link, note } from "./dom.js";
import { counted, moment } from "./format.js";
import { LIMIT, dropZone, packed, refusal, remarks, send } from "./upload.js";

export function receiptView(siteId, receipt, year = receipt.year) {
  const span = `${counted(receipt.accepted, "reading")}, from ${moment(receipt.first)} to ${moment(receipt.last)}.`;
  const later = !receipt.is_computed && " The figures follow once a worker has taken them.";
  const taken = receipt.unread_count ? badge("warn", "Taken in part") : badge("good", "Taken");
  const figures = year && link(pageOf.site(siteId, year), `See the figures for ${year}`);
  return [el("p", taken, " ", span, later, " ", figures), remarks(receipt)];
}

/** Without an answer, the readings may be in or not. */
export const notTaken = (error) =>
  refusal(error.status === 0 || error.status >= 500 ? "Not confirmed, so send them again" : "Nothing was taken", error);

/** It stays empty unless the token may send readings. */
export function fileDrop(siteId) {
  const [node, outcome] = [el("div"), el("div.outcome", { role: "status" })];
  /** Another site's file may have the very same headings, so kept values change only when someone says so. */
  function askToReplace(files, error) {
    const leave = el("button", { type: "button" }, "Keep the old values");
    leave.addEventListener("click", () => fill(outcome, note("Nothing was taken.")));
    const replace = el("button", { type: "button", onclick: () => take(files, true) }, "Replace those values");
    const advice = note("Check that these are this site's files. Replaced values stay in the log of corrections.");
    outcome.replaceChildren(refusal("Nothing was taken yet", error), advice, el("div.controls", leave, replace));
    leave.focus();
  }
  async function take(files, replace = false) {
    try {
      const path = `${ofSite(siteId, "files")}?replace=${replace}`;
      const receipt = await send(path, { files: await packed(files) }, outcome);
      fill(outcome, receiptView(siteId, receipt));
      document.dispatchEvent(new Event("record-changed"));
    } catch (error) {
      if (error.status === 412) askToReplace(files, error);
      else fill(outcome, notTaken(error));
    }
  }
  function show({ may }) {
    if (!may.includes("operate") && !may.includes("send")) return;
    node.append(card("Add readings from files", dropZone("Choose the logger's files", LIMIT, take), outcome));
  }
  me().then(show, () => {}); // the page itself says why the server does not answer
  return node;
}
