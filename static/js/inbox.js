// The inbox's keyboard: j and k move, / searches.
const rows = () => [...document.querySelectorAll(".conversation")];
const current = () => document.querySelector(".conversation[aria-current]");

function move(step) {
  const next = rows()[rows().indexOf(current()) + step];
  if (next) {
    next.querySelector("a").focus();
    next.querySelector("a").click();
  } else {
    document.querySelector(`.pager [rel=${step > 0 ? "next" : "prev"}]`)?.click();
  }
}

const keys = {
  j: () => move(1),
  k: () => move(-1),
  "/": () => document.querySelector("[type=search]").select(),
};

document.addEventListener("keydown", (event) => {
  const typing = event.target.closest("input:not([type=checkbox]), textarea, select, dialog");
  if (event.key === "Escape" && event.target.type === "search") event.target.blur();
  if (typing || event.metaKey || event.ctrlKey || event.altKey || !keys[event.key]) return;
  event.preventDefault();
  keys[event.key]();
});

document.addEventListener("htmx:beforeRequest", ({ target }) => {
  const opened = target.closest(".conversation");
  if (opened) for (const row of rows()) row.ariaCurrent = row === opened ? "true" : null;
});

function showMatch() {
  if (!location.hash) document.querySelector(".log mark")?.scrollIntoView({ block: "center" });
}
document.addEventListener("htmx:afterSwap", ({ target }) => target.id === "reader" && showMatch());
current()?.scrollIntoView({ block: "nearest" });
showMatch();
