// The draft saves itself: one request at a time, shortly after the last keystroke.
const form = document.getElementById("draft");
const sections = document.getElementById("sections");
const state = document.getElementById("save-state");

let edits = 0;
let savedEdits = 0;
let saving = null;
let timer;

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
sections.addEventListener("input", ({ target }) => target.form === form && edited());
form.addEventListener("submit", (event) => {
  event.preventDefault();
  saved();
});
