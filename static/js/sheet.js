// The question sheet by keyboard: r and w mark and move on; j and k only move.
const MARKS = { r: "right", w: "wrong" };

document.addEventListener("keydown", ({ key, target, metaKey, ctrlKey, altKey }) => {
  if (metaKey || ctrlKey || altKey || target.closest("dialog, input, textarea")) return;
  const rows = [...document.querySelectorAll(".asked")];
  const focused = rows.indexOf(target.closest(".asked"));
  let next = focused + { j: 1, k: -1 }[key];
  if (MARKS[key] && focused >= 0) {
    rows[focused].querySelector(`[data-mark=${MARKS[key]}][aria-pressed=false]`)?.click();
    next = focused + 1;
  }
  rows[next]?.focus({ preventScroll: true });
  rows[next]?.scrollIntoView({ block: "center" });
});

// Questions that have been added are no longer unsent.
document.addEventListener("htmx:beforeOnLoad", ({ detail: { xhr, elt } }) => {
  if (xhr.getResponseHeader("HX-Redirect") && elt.elements?.questions) elt.elements.questions.value = "";
});
