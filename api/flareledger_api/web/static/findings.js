// A year's findings, in the server's order: gravest first.

import { badge, el, empty, link, note } from "./dom.js";
import { amount, counted, sentence } from "./format.js";

const TONES = { error: "bad", warning: "warn", note: "quiet" };

/** Messages mark a key or a command with backquotes. */
export const withCode = (text) => text.split(/`([^`]+)`/).map((part, no) => (no % 2 ? el("code", part) : part));

/** `fill` keeps an old node that equals the new one, so all that the click needs is in the node itself. */
async function answerIt({ currentTarget: { dataset } }) {
  const { site, year, ...rest } = dataset;
  const { openEntryForm } = await import("./entry-form.js");
  await openEntryForm(site, { kind: "answer", year: Number(year), ...rest });
}

function answerButton({ code, message, evidence, answer }, { site, year }) {
  const given = { site, year, finding: code, device: evidence?.device, about: message, text: answer?.text };
  const data = Object.fromEntries(Object.entries(given).map(([key, value]) => [`data-${key}`, value]));
  const label = `Answer ${code}${evidence?.device ? ` of ${evidence.device}` : ""}`;
  const attributes = { type: "button", tabindex: 0, "aria-label": label, onclick: answerIt, ...data };
  return el("button.slight", attributes, answer ? "Answer again" : "Answer");
}

function item(finding, place) {
  const { severity, code, message, action, at_stake_tco2e: stake, answer } = finding;
  const atStake = stake != null && el("b", `${amount(stake)}\u00a0t\u00a0CO₂e at stake`);
  return el(
    `li.${TONES[severity]}`,
    el("div.about", badge(TONES[severity], sentence(severity)), atStake, el("code", code)),
    el("p", withCode(message)),
    action && note("What to do: ", withCode(action)),
    answer && el("p", el("b", `Answered by ${answer.author}: `), answer.text),
    place.mayAnswer && answerButton(finding, place),
  );
}

/** With `place`, which is `{ site, year, mayAnswer }`, each can be answered where it stands. */
export function findingsList(findings, place = {}) {
  if (!findings.length) return empty("Nothing to bring to a verifier's notice.");
  return el("ul.findings", findings.map((each) => item(each, place)));
}

/** Stands under the credits, so that no one takes a doubtful figure without knowing. */
export function findingsSummary(findings) {
  const badges = ["error", "warning"].flatMap((severity) => {
    const count = findings.filter((each) => each.severity === severity).length;
    return count ? [badge(TONES[severity], counted(count, severity))] : [];
  });
  return badges.length > 0 && el("section.card.now", badges, link("#findings", "See the findings on these figures"));
}
