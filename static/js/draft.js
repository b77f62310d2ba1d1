// The draft saves itself: one request at a time, shortly after the last keystroke.
const form = document.getElementById("draft");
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
    show(invalid ? `Not saved: check “${invalid.labels[0].textContent.trim()}”` : "Not saved", true);
    if (status !== 409 && status !== 422) timer = setTimeout(saved, 5000);
  }
  return status === 200;
}

function show(text, failed = false) {
  state.textContent = text;
  state.toggleAttribute("data-failed", failed);
}

function markInvalidFields() {
  for (const error of form.querySelectorAll(".error")) {
    const field = document.getElementById(error.id.replace(/_error$/, ""));
    field.ariaInvalid = error.textContent ? "true" : null;
  }
  for (const tab of document.querySelectorAll("[data-tab]")) {
    const invalid = form.querySelector(`[data-panel="${tab.dataset.tab}"] [aria-invalid]`);
    tab.toggleAttribute("data-invalid", Boolean(invalid));
  }
  return form.querySelector("[aria-invalid]");
}

// Captured, to come just before htmx starts: its first requests would leave out disabled fields.
addEventListener("DOMContentLoaded", () => (form.querySelector("fieldset").disabled = false), true);
form.addEventListener("input", edited);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  saved();
});
