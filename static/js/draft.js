// The draft saves itself: one request at a time, shortly after the last keystroke.
import { toast } from "./feedback.js";

const form = document.getElementById("draft");
const sections = document.getElementById("sections");
const state = document.getElementById("save-state");

let edits = 0;
let savedEdits = 0;
let saving = null;
let timer;
// The fields that were typed in since the last save was sent.
const touched = new Set();

export const isDirty = () => savedEdits < edits;

export function forgetEdits() {
  savedEdits = edits;
}

export function edited() {
  edits += 1;
  show("Saving…");
  clearTimeout(timer);
  timer = setTimeout(saved, 500);
}

/** Saves now, and resolves to whether the server holds everything that was typed. */
export async function saved() {
  clearTimeout(timer);
  while (isDirty()) {
    saving ??= save().finally(() => (saving = null));
    if (!(await saving)) return false;
  }
  return true;
}

async function save() {
  const sending = edits;
  touched.clear();
  const status = await new Promise((resolve) => {
    form.addEventListener("htmx:afterRequest", function finished({ target, detail }) {
      if (target !== form) return;
      form.removeEventListener("htmx:afterRequest", finished);
      // htmx frees the form for the next request just after this event.
      setTimeout(resolve, 0, detail.xhr.status);
    });
    htmx.trigger(form, "save");
  });
  const invalid = markInvalidFields();
  if (status === 200) {
    savedEdits = sending;
    if (!isDirty()) show("Saved");
  } else {
    show(invalid ? `Not saved: check ${nameOf(invalid)}` : "Not saved", true);
    if (status === 409) document.getElementById("conflict").scrollIntoView({ block: "nearest" });
    if (status !== 409 && status !== 422) timer = setTimeout(saved, 5000);
  }
  return status === 200;
}

/** Notes that the tab knows these stored values, so that a field which differs is its own edit. */
export function markSeen(fields) {
  const { seen } = form.elements;
  const digests = Object.entries(fields).map(([name, field]) => [name, field.seen]);
  seen.value = JSON.stringify({ ...JSON.parse(seen.value), ...Object.fromEntries(digests) });
}

/** Shows a stored value, and returns whether the field can hold it. */
export function showStored(name, field) {
  const inputs = [...form.elements].filter((input) => input.name === name);
  const [input] = inputs;
  const text = String(field.value ?? "");
  if (input.type === "checkbox") {
    for (const box of inputs) box.checked = Array.isArray(field.value) ? field.value.includes(box.value) : Boolean(field.value);
  } else if (input.options ? [...input.options].some(({ value }) => value === text) : input.rows || !/[\r\n]/.test(text)) {
    input.value = text;
  } else {
    return false;
  }
  markSeen({ [name]: field });
  if (name === "provider") htmx.trigger(input, "change");
  return true;
}

// What a colleague has saved, and what the server changed along with this tab's edits.
const news = document.getElementById("draft-news");
new MutationObserver(() => {
  const { seen, fields, said } = JSON.parse(news.textContent);
  if (seen) form.elements.seen.value = JSON.stringify(seen);
  for (const [name, field] of Object.entries(fields)) if (!touched.has(name)) showStored(name, field);
  if (said) toast(said);
}).observe(news, { childList: true });

function show(text, failed = false) {
  state.textContent = text;
  state.toggleAttribute("data-failed", failed);
}

const nameOf = (field) => `“${field.labels[0].textContent.trim()}”`;

function markInvalidFields() {
  for (const field of form.elements) {
    const error = document.getElementById(`${field.id}_error`)?.textContent;
    field.ariaInvalid = error ? "true" : null;
    if (error) field.closest("details")?.setAttribute("open", "");
  }
  const invalid = "[form=draft][aria-invalid]";
  for (const section of sections.children) {
    const field = section.querySelector(invalid);
    section.querySelector(".fault").textContent = field ? `Check ${nameOf(field)}` : "";
  }
  return sections.querySelector(invalid);
}

// Captured, to come just before htmx starts: its first requests would leave out disabled fields.
addEventListener("DOMContentLoaded", () => (sections.disabled = false), true);
sections.addEventListener("input", ({ target }) => {
  if (target.form !== form) return;
  touched.add(target.name);
  edited();
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  saved();
});
