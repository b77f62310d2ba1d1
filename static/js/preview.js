// The preview: posts the chat, and swaps in the HTML that the server streams back.
import { saved } from "./draft.js";
import { events } from "./event-stream.js";
import { csrfToken, describeFailure, explainFailure } from "./feedback.js";

const preview = document.getElementById("preview");
const $ = (selector) => preview.querySelector(selector);
const lastAnswer = () => $("#chat-log > .assistant:last-child");

let running = null;

/** With no text, asks again for the last answer, or has it go on after its tools. */
export async function send(text, goOn = false) {
  if (running) return;
  setRunning(new AbortController());
  const replaced = text ? null : lastAnswer();
  try {
    if (!(await saved())) return say("The draft is not saved. Settle what the form says first.");
    const response = await post(text, goOn ? null : replaced);
    if (!response.ok) {
      if (response.status === 401) explainFailure(401, await response.clone().text());
      return say(describeFailure(response.status, await response.text()));
    }
    replaced?.remove();
    if (text === $("textarea[name=message]").value) $("textarea[name=message]").value = "";
    await draw(response);
  } catch (error) {
    if (error.name === "AbortError") endEarly("Stopped.");
    else if (!endEarly("The connection was lost.")) say(describeFailure(0));
  } finally {
    setRunning(null);
  }
}

function post(text, replaced) {
  const stale = replaced?.querySelector("[name=history]").value;
  const fields = [...new FormData($("#chat"))].filter(([, value]) => value !== stale);
  const body = new URLSearchParams(fields);
  body.set("message", text);
  const headers = { "X-CSRFToken": csrfToken(), "HX-Request": "true" };
  return fetch($("#chat").action, { method: "POST", body, headers, signal: running.signal });
}

async function draw(response) {
  const log = $("#chat-log");
  for await (const [name, data] of events(response)) {
    if (name === "done") return;
    const following = log.scrollHeight - log.scrollTop - log.clientHeight < 80;
    if (name === "add") htmx.swap(log, data, { swapStyle: "beforeend" });
    if (name === "answer") redraw(data);
    if (name === "text") endOfText()?.append(data);
    if (following || name === "add") log.scrollTop = log.scrollHeight;
  }
  throw new Error("The stream ended early");
}

function redraw(html) {
  const folds = () => [...lastAnswer().querySelectorAll("details")];
  const open = folds().map((fold) => fold.open);
  htmx.swap(lastAnswer(), html, { swapStyle: "outerHTML" });
  folds().forEach((fold, position) => (fold.open = open[position] ?? fold.open));
}

function endOfText() {
  let element = [...lastAnswer().querySelectorAll(".markdown")].at(-1);
  while (element?.lastElementChild?.matches("p, li, ul, ol, blockquote, pre, pre > code")) {
    element = element.lastElementChild;
  }
  return element;
}

function endEarly(text) {
  const answer = $("#chat-log > [aria-busy]");
  const notice = Object.assign(document.createElement("p"), { className: "notice draft" });
  notice.textContent = text;
  answer?.querySelector(".typing")?.replaceWith(notice);
  answer?.removeAttribute("aria-busy");
  return Boolean(answer);
}

function setRunning(controller) {
  running = controller;
  $("[data-send]").hidden = Boolean(running);
  $("[data-stop]").hidden = !running;
  if (running) say("");
}

function say(text) {
  $("#chat-error").textContent = text;
}

function decide(button) {
  const call = button.closest(".awaiting");
  call.querySelector("[name^=decision]").value = button.dataset.decide;
  for (const each of call.querySelectorAll("button")) each.ariaPressed = each === button;
  const decisions = [...lastAnswer().querySelectorAll("[name^=decision]")];
  if (decisions.every((decision) => decision.value)) send("", true);
}

function countContext() {
  const filled = [...preview.querySelectorAll("[name=context_key]")].filter((key) => key.value);
  $("#context-count").textContent = filled.length ? `(${filled.length})` : "";
}

preview.addEventListener("submit", (event) => {
  event.preventDefault();
  const box = $("textarea[name=message]");
  if (box.value.trim()) send(box.value);
  box.focus();
});

preview.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  if (event.target.name !== "message") return;
  event.preventDefault();
  $("#chat").requestSubmit();
});

preview.addEventListener("input", countContext);

preview.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.matches("[data-stop], [data-new-chat]")) running?.abort();
  if (button?.matches("[data-retry]")) send("");
  if (button?.matches("[data-decide]")) decide(button);
  if (button?.matches("[data-suggestion]")) send(button.textContent);
  if (button?.matches("[data-add-context]")) {
    $("#context-rows").append($("#context-row").content.cloneNode(true));
    $(".context-row:last-child input").focus();
  }
  if (button?.matches("[data-remove-context]")) {
    button.closest(".context-row").remove();
    countContext();
  }
});
