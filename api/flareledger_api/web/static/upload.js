// Choosing loggers' files, sending them with progress, and telling what could not be read.

import { Problem, token } from "./api.js";
import { el, note, table } from "./dom.js";
import { counted, number, sentence } from "./format.js";

const MIB = 2 ** 20;
const MAX_MIB = 64; // the server's limits, checked here so that no one waits for a refusal
const MOST_FILES = 1000;
export const LIMIT = `CSV, text or Excel, up to ${MAX_MIB} MiB at a time.`;

const base64 = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(file.size ? reader.result.slice(reader.result.lastIndexOf(",") + 1) : "");
    reader.onerror = () => reject(new Error(`cannot open ${file.name}; if it is a folder, choose the files in it`));
    reader.readAsDataURL(file);
  });

/** In the order of their names, as `report` takes a folder: where files disagree, the later one wins. */
export async function packed(files) {
  const sizeMib = files.reduce((total, file) => total + file.size, 0) / MIB;
  if (sizeMib > MAX_MIB || files.length > MOST_FILES) {
    const given = `${counted(files.length, "file")} of ${number(Math.ceil(sizeMib))} MiB`;
    throw new Error(`the limit is ${MAX_MIB} MiB in ${number(MOST_FILES)} files, and this is ${given}`);
  }
  const sorted = files.toSorted((a, b) => (a.name > b.name) - (a.name < b.name));
  return Promise.all(sorted.map(async (file) => ({ name: file.name, content_base64: await base64(file) })));
}

/** Posts, and shows in `place` how far it has got. `fetch` cannot tell that. */
export function send(path, content, place) {
  const [words, meter] = [el("span", "Sending…"), el("progress", { "aria-label": "Progress", max: 1, value: 0 })];
  const progress = el("p.progress", words, meter);
  place.replaceChildren(progress);
  const request = new XMLHttpRequest();
  request.upload.onprogress = ({ loaded, total }) => (meter.value = loaded / (total || 1));
  request.upload.onload = () => {
    words.textContent = "Reading…";
    meter.removeAttribute("value");
  };
  return new Promise((resolve, reject) => {
    request.onloadend = () => {
      progress.remove();
      const { status, response } = request;
      if (status >= 200 && status < 300 && response) return resolve(response);
      const cause = status ? `the server answered ${status}` : "the server does not answer";
      reject(new Problem(status, response?.title ?? "Error", response?.detail ?? cause));
    };
    request.open("POST", path);
    request.responseType = "json";
    request.setRequestHeader("Content-Type", "application/json");
    if (token.get()) request.setRequestHeader("Authorization", `Bearer ${token.get()}`);
    request.send(JSON.stringify(content));
  });
}

/** A place to drop files on, with a button for the keyboard and the phone. It takes none while `take` runs. */
export function dropZone(label, hint, take) {
  const input = el("input", { type: "file", multiple: true, hidden: true });
  const button = el("button", { type: "button", onclick: () => button.ariaDisabled || input.click() }, label);
  const zone = el("div.drop", button, el("span", "or drop them here"), el("small", hint), input);
  async function offer(files) {
    if (!files.length || button.ariaDisabled) return;
    button.ariaDisabled = "true";
    await take(files).finally(() => (button.ariaDisabled = null));
  }
  input.addEventListener("change", () => {
    offer([...input.files]);
    input.value = ""; // so that the same file can be chosen again
  });
  for (const name of ["dragover", "dragleave", "drop"]) {
    zone.addEventListener(name, (event) => {
      event.preventDefault();
      zone.classList.toggle("over", name === "dragover" && !button.ariaDisabled);
      if (name === "drop") offer([...event.dataTransfer.files]);
    });
  }
  return zone;
}

/** A message may start with a file's name, whose letter case must stay. */
export const refusal = (lead, error) => el("p.refusal", { role: "alert" }, el("b", `${lead}: `), error.message);

export const cautions = (texts) => texts.length > 0 && el("ul.cautions", texts.map((text) => el("li", text)));

export function remarks({ unread, unread_count: count, notes }) {
  const columns = [
    { title: "File", cell: (row) => row.file },
    { title: "Line", number: true, cell: (row) => number(row.line) },
    { title: "Why", wide: true, cell: (row) => sentence(row.reason) },
  ];
  const lead = `${counted(count, "row")} could not be read in full. What could not be read counts as missing.`;
  const more = count > unread.length && note(`These are the first ${unread.length}.`);
  const rows = table("Rows that could not be read", columns, unread, { stacked: true });
  return [count > 0 && el("div.long.unread", el("p.refusal", lead), rows, more), cautions(notes)];
}
