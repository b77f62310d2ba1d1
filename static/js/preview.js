// The preview: posts the chat, and swaps in the HTML that the server streams back.
import { saved } from "./draft.js";
import { events } from "./event-stream.js";
import { csrfToken, describeFailure, explainFailure } from "./feedback.js";

const preview = document.getElementById("preview");
const $ = (selector) => preview.querySelector(selector);
const box = () => $("textarea[name=message]");
export const lastAnswer = () => $("#chat-log > .assistant:last-child");

let running = null;

/** With no text, asks again for the last answer, or has it go on after its tools. */
export async function send(text, { goOn = false, spoken = false } = {}) {
  if (running) return;
  setRunning(new AbortController());
  const replaced = text ? null : lastAnswer();
  let ended = false;
  try {
    if (!(await saved())) return say("The draft is not saved. Settle what the form says first.");
    const body = fieldsFor(text, goOn ? null : replaced);
    if (spoken) body.set("spoken", "1");
    const response = await post(body);
    if (!response.ok) {
      if (response.status === 401) explainFailure(401, await response.clone().text());
      return say(describeFailure(response.status, await response.text()));
    }
    if (!goOn && replaced?.previousElementSibling?.matches(".rival")) replaced.previousElementSibling.remove();
    replaced?.remove();
    if (text === box().value) box().value = "";
    if (!box().value) sendNext(false); // Enter was pressed twice.
    let comparing;
    await draw(response, lastAnswer, (html) => {
      htmx.swap($("#chat-log"), html, { swapStyle: "beforeend" });
      if (body.get("rival") && !goOn) comparing = compare(body).catch((error) => error);
    });
    preview.dispatchEvent(new Event("answered"));
    const failure = await comparing;
    if (failure) throw failure;
    ended = true;
  } catch (error) {
    if (error.name === "AbortError") endEarly("Stopped.");
    else if (!endEarly("The connection was lost.")) say(describeFailure(0));
  } finally {
    setRunning(null);
    // After Stop, New chat or a fault, a message that was waiting stays in the box.
    const goesOn = ended && box().hasAttribute("data-sends-next");
    sendNext(false);
    if (goesOn) await send(box().value);
  }
}

/** Marks whether the message in the box is sent when the answer ends. */
function sendNext(on) {
  box().toggleAttribute("data-sends-next", on);
}

function fieldsFor(text, replaced) {
  const stale = replaced?.querySelector("[name=history]").value;
  const fields = [...new FormData($("#chat"))].filter(([, value]) => value !== stale);
  const body = new URLSearchParams(fields);
  body.set("message", text);
  return body;
}

function post(body) {
  const headers = { "X-CSRFToken": csrfToken(), "HX-Request": "true" };
  return fetch($("#chat").action, { method: "POST", body, headers, signal: running.signal });
}

/** Streams the same message to the live version or another model, beside the draft's answer. */
async function compare(body) {
  const response = await post(new URLSearchParams([...body, ["as_rival", "1"]]));
  if (!response.ok) return say(describeFailure(response.status, await response.text()));
  const add = (html) => htmx.swap(lastAnswer(), html, { swapStyle: "beforebegin" });
  await draw(response, () => lastAnswer().previousElementSibling, add);
}

async function draw(response, answer, add) {
  const log = $("#chat-log");
  for await (const [name, data] of events(response)) {
    if (name === "done") return;
    const following = log.scrollHeight - log.scrollTop - log.clientHeight < 80;
    if (name === "add") add(data);
    if (name === "answer") redraw(answer, data);
    if (name === "text") endOfText(answer())?.append(data);
    if (following || name === "add") log.scrollTop = log.scrollHeight;
  }
  throw new Error("The stream ended early");
}

function redraw(answer, html) {
  const folds = () => [...answer().querySelectorAll("details")];
  const nameOf = (fold) => fold.firstElementChild.textContent;
  const open = new Set(folds().filter((fold) => fold.open).map(nameOf));
  htmx.swap(answer(), html, { swapStyle: "outerHTML" });
  for (const fold of folds()) fold.open = open.has(nameOf(fold));
}

function endOfText(answer) {
  let element = [...answer.querySelectorAll(".markdown")].at(-1);
  while (element?.lastElementChild?.matches("p, li, ul, ol, blockquote, pre, pre > code")) {
    element = element.lastElementChild;
  }
  return element;
}

/** Marks the answers that were still streaming, and returns whether there were any. */
function endEarly(text) {
  const answers = preview.querySelectorAll("#chat-log > [aria-busy]");
  for (const answer of answers) {
    const notice = Object.assign(document.createElement("p"), { className: "notice draft" });
    notice.textContent = text;
    answer.querySelector(".typing")?.replaceWith(notice);
    answer.removeAttribute("aria-busy");
  }
  return answers.length > 0;
}

function setRunning(controller) {
  running = controller;
  $("[data-send]").hidden = Boolean(running);
  $("[data-stop]").hidden = !running;
  if (running) say("");
}

export function say(text) {
  $("#chat-error").textContent = text;
}

function decide(button) {
  const call = button.closest(".awaiting");
  call.querySelector("[name^=decision]").value = button.dataset.decide;
  for (const each of call.querySelectorAll("button")) each.ariaPressed = each === button;
  const decisions = [...lastAnswer().querySelectorAll("[name^=decision]")];
  if (decisions.every((decision) => decision.value)) send("", { goOn: true });
}

function countContext() {
  const filled = [...preview.querySelectorAll("[name=context_key], .attached :is(input, textarea)")].filter((key) => key.value);
  $("#context-count").textContent = filled.length ? `(${filled.length})` : "";
}

preview.addEventListener("submit", (event) => {
  event.preventDefault();
  if (box().value.trim()) running ? sendNext(true) : send(box().value);
  box().focus();
});

preview.addEventListener("keydown", (event) => {
  // Safari ends a composition before the Enter that confirms it, and only the key's code tells.
  const composing = event.isComposing || event.keyCode === 229;
  if (event.key !== "Enter" || event.shiftKey || composing) return;
  if (event.target.name !== "message") return;
  event.preventDefault();
  $("#chat").requestSubmit();
});

preview.addEventListener("input", ({ target }) => {
  countContext();
  if (target === box()) sendNext(false); // Words that are still being typed are not sent.
});

preview.addEventListener("change", ({ target }) => {
  if (target.name === "as_test_user") running?.abort();
});

function refreshMemories() {
  if ($("#test-user")?.open) htmx.trigger($("#memories"), "refresh");
}
preview.addEventListener("answered", refreshMemories);
document.getElementById("draft").addEventListener("htmx:afterRequest", refreshMemories);

preview.addEventListener("click", ({ target }) => {
  const drawer = target.closest(".drawer > summary")?.parentElement;
  if (drawer) for (const other of drawer.parentElement.children) other.open &&= other === drawer;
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
