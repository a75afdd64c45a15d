// A year's findings, in the server's order: gravest first.

import { badge, el, empty, link, note } from "./dom.js";
import { amount, counted, sentence } from "./format.js";

const TONES = { error: "bad", warning: "warn", note: "quiet" };

/** Messages mark a key or a command with backquotes. */
const withCode = (text) => text.split(/`([^`]+)`/).map((part, no) => (no % 2 ? el("code", part) : part));

function item({ severity, code, message, action, at_stake_tco2e: stake, answer }) {
  const atStake = stake != null && el("b", `${amount(stake)}\u00a0t\u00a0CO₂e at stake`);
  return el(
    `li.${TONES[severity]}`,
    el("div.about", badge(TONES[severity], sentence(severity)), atStake, el("code", code)),
    el("p", withCode(message)),
    action && note("What to do: ", withCode(action)),
    answer && el("p", el("b", `Answered by ${answer.author}: `), answer.text),
  );
}

export function findingsList(findings) {
  if (!findings.length) return empty("Nothing to bring to a verifier's notice.");
  return el("ul.findings", findings.map(item));
}

/** Stands under the credits, so that no one takes a doubtful figure without knowing. */
export function findingsSummary(findings) {
  const badges = ["error", "warning"].flatMap((severity) => {
    const count = findings.filter((each) => each.severity === severity).length;
    return count ? [badge(TONES[severity], counted(count, severity))] : [];
  });
  return badges.length > 0 && el("section.card.now", badges, link("#findings", "See the findings on these figures"));
}
