// A rehearsal's report by keyboard: b, s and w rate and move on; j and k only move.
const VERDICTS = { b: "better", s: "same", w: "worse" };

document.addEventListener("keydown", ({ key, target, metaKey, ctrlKey, altKey }) => {
  if (metaKey || ctrlKey || altKey || target.closest("dialog")) return;
  const trials = [...document.querySelectorAll(".trial")];
  const focused = trials.indexOf(target.closest(".trial"));
  let next = focused + { j: 1, k: -1 }[key];
  if (VERDICTS[key]) {
    const rated = Math.max(focused, 0);
    trials[rated]?.querySelector(`[value=${VERDICTS[key]}]`).click();
    next = rated + 1;
  }
  trials[next]?.focus({ preventScroll: true });
  trials[next]?.scrollIntoView({ block: "center" });
});
