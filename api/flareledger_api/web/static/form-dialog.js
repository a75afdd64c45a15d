// A modal form that writes to the server: fill it in, see what it would do, and confirm.

import { el, fill } from "./dom.js";
import { sentence } from "./format.js";

let dialogCount = 0;

/** The second half of a double click does nothing: it may land on a step that no one has read yet. */
export const button = (label, act, selector = "button") =>
  el(selector, { type: "button", onclick: (click) => click.detail > 1 || act() }, label);

/** It stands outside the page's own node, so no update touches it. `closed` resolves once it has gone. */
export function modal(title) {
  const [head, body] = [el("h2", { id: `dialog-${dialogCount++}`, tabindex: -1 }, title), el("div.steps")];
  const node = el("dialog.entry", { "aria-labelledby": head.id }, head, body);
  const closed = new Promise((resolve) => node.addEventListener("close", () => resolve(node.remove())));
  document.body.append(node);
  node.showModal();
  return { node, head, body, closed, close: () => node.close() };
}

export function showMessage(dialog, ...content) {
  const close = button("Close", dialog.close, "button.primary");
  dialog.body.replaceChildren(el("div.step", { role: "alert" }, content, el("div.actions", close)));
  close.focus();
}

/** Runs the form in the dialog, and resolves to what `write` gave, or to null.
 * `read()` gives the content. `preview(content)`, if there is one, gives what to show before `write(content)`.
 * `explain(error)` gives an error's `message` and the `key` of its control. `afterwards(result)` may give a last word. */
export async function runForm(dialog, { intro, inputs, read, preview, write, confirmLabel, explain, afterwards }) {
  let [isBusy, isEdited, result, writing] = [false, false, null, null];
  const [formFault, reviewFault, review] = [el("div", { role: "alert" }), el("div", { role: "alert" }), el("div.step")];
  const next = el("button.primary", { type: "submit" }, preview ? "See the effect" : confirmLabel);
  const cancel = () => button("Cancel", () => writing || dialog.close());
  const grid = el("div.inputs", inputs.map((each) => each.node));
  const form = el("form.step", intro, grid, formFault, el("div.actions", cancel(), next));

  function showStep(step) {
    [form.hidden, review.hidden] = [step !== form, step !== review];
    dialog.head.focus();
    dialog.node.scrollTop = 0;
  }

  async function attempt(control, fault, work) {
    if (isBusy) return;
    const label = control.textContent;
    isBusy = grid.inert = true; // what is reviewed must be what the form shows
    Object.assign(control, { ariaDisabled: "true", textContent: "Working…" });
    fill(fault);
    for (const each of form.elements) each.ariaInvalid = null;
    const error = await work().then(() => null, (thrown) => thrown);
    isBusy = grid.inert = false;
    Object.assign(control, { ariaDisabled: null, textContent: label });
    if (!error) return;
    const { message, key } = explain?.(error) ?? error;
    fill(fault, el("p.refusal", sentence(message).replace(/\.?$/, ".")));
    const culprit = form.hidden ? null : [...form.elements].find((each) => each.name === key && each.checkVisibility());
    if (culprit) culprit.ariaInvalid = "true";
    (culprit ?? control).focus();
    fault.scrollIntoView({ block: "center" });
  }

  async function finish(content) {
    writing = write(content);
    result = await writing.finally(() => (writing = null));
    document.dispatchEvent(new Event("record-changed"));
    const lastWord = afterwards?.(result);
    if (lastWord) showMessage(dialog, lastWord);
    else dialog.close();
  }

  async function submit() {
    const content = await read();
    if (!preview) return finish(content);
    const shown = await preview(content);
    const confirm = button(confirmLabel, () => attempt(confirm, reviewFault, () => finish(content)), "button.primary");
    const back = button("Back", () => isBusy || showStep(form));
    fill(reviewFault);
    review.replaceChildren(el("div.step", shown), reviewFault, el("div.actions", cancel(), back, confirm));
    showStep(review);
  }

  const follow = () => inputs.forEach((each) => each.follow?.(form));
  for (const type of ["input", "change"]) form.addEventListener(type, () => ((isEdited = true), follow()));
  form.addEventListener("submit", (event) => (event.preventDefault(), attempt(next, formFault, submit)));
  dialog.node.addEventListener("cancel", (event) => {
    if (event.target !== dialog.node || result || !(isEdited || writing)) return;
    event.preventDefault();
    isEdited = false;
    if (!writing) fill(form.hidden ? reviewFault : formFault, el("p.caution", "Press Escape again to discard what you typed."));
  });
  dialog.body.replaceChildren(form, review);
  follow();
  showStep(form);
  await dialog.closed;
  return (await writing?.catch(() => null)) ?? result;
}
