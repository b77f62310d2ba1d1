// The inbox's keyboard and selection.
import "./desk.js";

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

function markReviewed() {
  const state = document.getElementById("review-state");
  // While the next transcript loads, the one on screen is still the previous.
  if (!state || document.querySelector(".conversation .htmx-request")) return;
  state.value = "reviewed";
  htmx.trigger(state, "change");
}

const keys = {
  j: () => move(1),
  k: () => move(-1),
  x: () => current()?.querySelector("[name=pick]")?.click(),
  r: markReviewed,
  "/": () => document.querySelector("[type=search]").select(),
};

document.addEventListener("keydown", (event) => {
  if (event.isComposing || event.keyCode === 229) return;
  // A keyboard for another script has no j or k, so there the key's place counts.
  const key = /^[^ -~]$/.test(event.key) ? event.code.replace("Key", "").toLowerCase() : event.key;
  const typing = event.target.closest("input:not([type=checkbox]), textarea, select, dialog");
  if (event.key === "Escape" && typing && !event.target.closest("dialog")) event.target.blur();
  if (typing || event.metaKey || event.ctrlKey || event.altKey || !keys[key]) return;
  event.preventDefault();
  keys[key]();
});

document.addEventListener("htmx:beforeRequest", ({ target }) => {
  target.querySelector(":scope > #review-label")?.blur();
  const opened = target.closest(".conversation");
  if (opened) for (const row of rows()) row.ariaCurrent = row === opened ? "true" : null;
});

const selection = document.getElementById("selection");

function showSelection(changed) {
  const picks = [...document.querySelectorAll("[name=pick]")];
  const { all } = selection.elements;
  const wholePage = selection.querySelector("[data-pick-page]");
  if (changed === wholePage || changed === all) {
    for (const pick of picks) pick.checked = changed.checked || changed === all;
  }
  const count = picks.filter((pick) => pick.checked).length;
  if (count < picks.length) all.checked = false;
  wholePage.checked = count === picks.length;
  wholePage.indeterminate = count > 0 && count < picks.length;
  const label = all.checked ? "This page" : `${count} selected`;
  selection.querySelector("[data-picked]").textContent = count ? label : "Select";
  for (const part of selection.querySelectorAll("[data-when-picked]")) part.hidden = !count;
}
document.addEventListener("change", ({ target }) => target.form === selection && selection && showSelection(target));
// Back restores ticked boxes, and also a search that this page's address does not have.
addEventListener("pageshow", () => {
  document.querySelector(".filters").reset();
  if (selection) showSelection();
});

const unsent = () => [...document.querySelectorAll("#reader textarea")].some((box) => box.value.trim());
document.addEventListener("htmx:confirm", (event) => {
  const leaving = event.target.closest(".conversation");
  if (leaving && unsent() && !confirm("Leave without sending what you typed?")) event.preventDefault();
});

function showMatch() {
  if (!location.hash) document.querySelector(".log mark")?.scrollIntoView({ block: "center" });
}
document.addEventListener("htmx:afterSwap", ({ target }) => target.id === "reader" && showMatch());
current()?.scrollIntoView({ block: "nearest" });
showMatch();
