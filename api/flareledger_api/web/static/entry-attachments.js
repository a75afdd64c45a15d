// An entry's files: picking them, and getting them back.

import { ofSite, request } from "./api.js";
import { el, fill } from "./dom.js";
import { InputError, labelled, sizeText } from "./entry-inputs.js";

const TIMEOUT_MS = 600_000;

const encoded = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, content_base64: reader.result.split(",").at(-1) });
    reader.onerror = () => reject(new InputError("attachments", `“${file.name}” cannot be read; remove it and pick it again`));
    reader.readAsDataURL(file);
  });

/** Each pick adds to the list, so files may come from several folders. */
export function attachmentsInput({ most_attachments: most, max_attached_bytes: maxBytes }) {
  const [files, list] = [new Map(), el("ul.picked")];
  const picker = el("input", { type: "file", multiple: true, name: "attachments" });
  picker.addEventListener("change", () => {
    for (const file of picker.files) {
      const onclick = () => (files.delete(row), row.remove(), picker.focus());
      const remove = el("button", { type: "button", "aria-label": `Remove ${file.name}`, onclick }, "Remove");
      const row = el("li", el("span", `${file.name} (${sizeText(file.size)})`), remove);
      files.set(row, file);
      list.append(row);
    }
    picker.value = "";
  });
  const hint = `Up to ${most} files, of ${maxBytes / 2 ** 20} MiB together.`;
  const node = labelled({ label: "Attachments", optional: true, hint, wide: true }, picker);
  node.append(list);

  async function read() {
    const all = [...files.values()];
    const [bytes, hollow] = [all.reduce((total, file) => total + file.size, 0), all.find((file) => !file.size)];
    if (hollow) throw new InputError("attachments", `“${hollow.name}” is empty; remove it`);
    if (bytes > maxBytes || all.length > most) {
      throw new InputError("attachments", `The attachments are too many or too large (${sizeText(bytes)}). ${hint}`);
    }
    return all.length ? { attachments: await Promise.all(all.map(encoded)) } : {};
  }
  return { node, read };
}

/** A plain link could not carry the token, so the file is fetched and then saved. */
export function attachmentButtons(site, attachments) {
  const outcome = el("div", { role: "alert" });
  async function save({ name, sha256 }) {
    fill(outcome);
    try {
      const href = URL.createObjectURL(await (await request(ofSite(site, "attachments", sha256), {}, TIMEOUT_MS)).blob());
      el("a", { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), TIMEOUT_MS);
    } catch (error) {
      fill(outcome, el("p.refusal", `${name} was not downloaded: ${error.message}`));
    }
  }
  const button = (each) => {
    const attributes = { type: "button", tabindex: 0, "aria-label": `Download ${each.name}`, onclick: () => save(each) };
    return el("button.slight", attributes, `↓ ${each.name} (${sizeText(each.size_bytes)})`);
  };
  return [el("div.ticks", attachments.map(button)), outcome];
}
