import { el, field, note } from "./dom.js";

export function signInForm(refusal, onToken) {
  document.title = "Sign in · Flareledger";
  const input = el("input", {
    type: "password",
    required: true,
    autocomplete: "off",
    pattern: "\\s*[!-~]+\\s*", // anything else cannot go in a header
    title: "A token has no spaces or accents.",
  });
  const onsubmit = (event) => {
    event.preventDefault();
    onToken(input.value.trim());
  };
  return el(
    "form.card.alone",
    { onsubmit },
    el("h1", "Sign in"),
    note("Whoever runs this server makes tokens with ", el("code", "flareledger tokens"), "."),
    refusal && el("p.refusal", { role: "alert" }, refusal),
    field("Access token", input),
    el("button.primary", "Sign in"),
    note("The token is kept until you close this tab."),
  );
}
