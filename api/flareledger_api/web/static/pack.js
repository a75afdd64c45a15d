// A plain link could not carry the token, so the verifier's pack is fetched and then saved.

import { ofSite, request } from "./api.js";
import { el, fill } from "./dom.js";

const TIMEOUT_MS = 600_000;
const LABEL = "Download verifier's pack";

async function save(site, year) {
  const reply = await request(ofSite(site, "pack"), { year }, TIMEOUT_MS);
  const given = /filename="?([^";]+)/.exec(reply.headers.get("Content-Disposition") ?? "");
  const href = URL.createObjectURL(await reply.blob());
  el("a", { href, download: given?.[1] ?? `${site}-${year}.zip` }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIMEOUT_MS);
}

/** `outcome` is the node in which a failure is told. */
export function packButton(site, year, outcome) {
  const button = el("button.primary", { type: "button" }, LABEL);
  button.addEventListener("click", async () => {
    if (button.ariaDisabled) return; // `disabled` would drop the keyboard's place
    Object.assign(button, { ariaDisabled: "true", textContent: "Preparing the pack…" });
    fill(outcome);
    await save(site, year).catch((error) => fill(outcome, el("p.refusal", `No pack: ${error.message}`)));
    Object.assign(button, { ariaDisabled: null, textContent: LABEL });
  });
  return button;
}
