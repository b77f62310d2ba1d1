// The visitors' chat.
import { events } from "../event-stream.js";
import { chosen, dropFiles, filesOf, forRequest, noteSent } from "./files.js";
import { embedded, host, isSignedIn, meet, tell } from "./host.js";
import { kept, newId, remember, restore, store, stored } from "./kept.js";
import { $, clear, extend, log, markStopped, put, say, toEnd } from "./log.js";
import { correct, follow, noteReplies, rest, showAgain, stopFollowing } from "./people.js";
import { ratingActions } from "./rating.js";
import { inWords, post } from "./server.js";

const page = document.body.dataset;
const box = $("#composer textarea");
let running = null;
let loading = null;
let started;
let ready = new Promise((resolve) => (started = resolve));

/** Resolves to a signed-in user's latest chat, which may be a handover that began before they signed in. */
async function resume(signal) {
  const visitors = stored().visitor?.conversation;
  const body = { conversation: visitors ?? newId(), resume: true, left: stored().left };
  const chat = await (await post("history", body, { signal, forVisitorToo: Boolean(visitors) })).json();
  if (chat.conversation === visitors) store({ user: stored().visitor, visitor: {} });
  restore(chat.conversation);
  return chat;
}

async function start(userLeft) {
  running?.abort();
  loading?.abort();
  const { signal } = (loading = new AbortController());
  restore(isSignedIn() ? null : (stored().visitor?.conversation ?? null));
  if (userLeft) dropFiles();
  if (userLeft) for (const form of document.forms) form.reset();
  stopFollowing();
  clear();
  say("");
  if (!(kept.conversation || isSignedIn()) || "private" in page) return forget();
  try {
    const { html, after, withPeople } = await (isSignedIn() ? resume(signal) : (await post("history", {}, { signal })).json());
    put(html);
    toEnd();
    noteReplies(after);
    if (withPeople || "people" in page || "acts" in page) follow(onDeleted);
  } catch (error) {
    if (signal.aborted) return;
    if (error.status !== 404) return say(inWords(error));
    if (isSignedIn() && stored().user) store({ user: {} });
    forget();
  }
}

/** Begins a new conversation. Nothing is kept in the browser until its first message. */
function forget() {
  running?.abort();
  stopFollowing();
  clear();
  say("");
  if (kept.conversation) remember({ conversation: null });
}

function onDeleted() {
  forget();
  say(page.deleted, true);
}

function listen() {
  if ((("people" in page && !page.pass) || "acts" in page) && log.children.length) follow(onDeleted);
}

/** `replacing` is an answer that goes once the turn is accepted. */
async function turn(body, replacing, accepted = () => {}) {
  await ready;
  if (running) return;
  running = new AbortController();
  page.running = "";
  $("#call")?.setAttribute("aria-disabled", "true");
  showAgain();
  say("");
  let ended = false;
  try {
    if (!kept.conversation) remember({ conversation: newId() });
    const earlier = [...log.children].filter((each) => each !== replacing && each.dataset.id !== body.id);
    const carried = earlier.map((each) => each.dataset.carried).filter(Boolean);
    const response = await post(body.files?.length ? "send/files" : "send", { context: host.context, carried, ...body }, { signal: running.signal });
    replacing?.remove();
    accepted();
    for await (const [name, data] of events(response)) {
      if ((ended = name === "done")) return;
      if (name === "handover") page.people = "";
      name === "text" ? extend(data) : put(data);
      if (name === "add") toEnd();
    }
    say(page.offline);
  } catch (error) {
    if (error.status === 403) forget(); // In another tab, a user has signed in and taken this chat along.
    if (error.name !== "AbortError") say(inWords(error));
    for (const button of log.querySelectorAll(".approval button")) button.ariaPressed = null;
  } finally {
    markStopped();
    showAgain();
    running = null;
    delete page.running;
    $("#call")?.removeAttribute("aria-disabled");
    listen();
    // After Stop, New chat or a fault, a message that was waiting stays in the box.
    if (ended && "sendsNext" in page) actions.send();
    delete page.sendsNext;
  }
}

const idOf = (element) => element.closest(".message").dataset.id;

const actions = {
  ...ratingActions,
  async send() {
    box.focus();
    const [files, id, text] = [await chosen(), newId(), box.value];
    if (!files || !(text.trim() || files.length)) return;
    if (running) return void (page.sendsNext = "");
    turn({ id, text, files: forRequest(files) }, null, () => {
      box.value = box.value.replace(text, "");
      if (!box.value) delete page.sendsNext; // Enter was pressed twice.
      noteSent(id, files);
    });
  },
  ask: (button) => turn({ id: newId(), text: button.textContent }),
  callPerson: (button) => turn({ id: newId(), text: button.textContent, wantsPerson: true }),
  stop: () => running?.abort(),
  retry(button) {
    const question = [...log.querySelectorAll(".user")].at(-1);
    const text = question.querySelector(".bubble")?.textContent ?? "";
    turn({ id: question.dataset.id, text, files: forRequest(filesOf(question)), retry: true }, button.closest(".message"));
  },
  decide(button) {
    for (const each of button.parentElement.children) each.ariaPressed = each === button;
    const calls = [...button.closest(".message").querySelectorAll(".approval")];
    const chosen = calls.map((call) => [call.dataset.call, call.querySelector("[aria-pressed=true]")?.value]);
    if (chosen.every(([, value]) => value)) turn({ decisions: Object.fromEntries(chosen.map(([id, value]) => [id, value === "yes"])) });
  },
  async vote(button) {
    const footer = button.parentElement;
    await post("vote", { message: idOf(button), vote: Number(button.value) });
    for (const each of footer.querySelectorAll("[data-do=vote]")) each.ariaPressed = each === button;
    for (const earlier of log.querySelectorAll(".comment, .message > small")) earlier.remove();
    footer.after($("#commenting")?.content.cloneNode(true) ?? "");
  },
  async comment(form) {
    const vote = Number(form.closest(".message").querySelector("[aria-pressed=true]").value);
    await post("vote", { message: idOf(form), vote, comment: form.elements.comment.value });
    form.replaceWith(Object.assign(document.createElement("small"), { textContent: form.dataset.thanks }));
  },
  async leaveContact(form) {
    await post("waiting", { contact: form.elements.contact.value, onlyAddress: !kept.withPeople });
    form.reset();
    say("");
    correct(false);
  },
  changeContact() {
    correct(true);
    Object.assign($("[name=contact]"), { value: $("#contact").textContent }).focus();
  },
  withdraw: () => post("waiting", { withdraw: true }),
  async newChat() {
    // A person must not go on replying to nobody. With an address, they can still get in touch.
    const isOwed = $("#contact").textContent && $("[data-when=waiting][data-shown]");
    if (kept.withPeople && !isOwed) await actions.withdraw().catch(() => {});
    if (isSignedIn() && kept.conversation) store({ left: kept.conversation });
    forget();
    box.focus();
  },
  askToDelete() {
    $("#visitor-too").hidden = !(isSignedIn() && stored().visitor);
    $("#visitor-too input").checked = false;
    $("#deleting").showModal();
  },
  keep: () => $("#deleting").close(),
  async erase() {
    $("#deleting").close();
    running?.abort();
    await post("delete", { conversation: kept.conversation ?? newId() }, { forVisitorToo: $("#visitor-too input").checked });
    onDeleted();
  },
  close: () => tell("close"),
};

async function act(name, element) {
  try {
    await actions[name](element);
  } catch (error) {
    say(inWords(error));
  }
}

document.addEventListener("click", ({ target }) => {
  if (!target.closest("summary")) $("#menu").open = false;
  const button = target.closest("[data-do]");
  if (button) act(button.dataset.do, button);
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  act(event.target.dataset.submit, event.target);
});

document.addEventListener("keydown", (event) => {
  if (event.isComposing || event.keyCode === 229) return;
  if (event.key === "Escape" && !$("dialog[open]")) $("#menu").open ? ($("#menu").open = false) : tell("close");
  if (event.key !== "Enter" || event.shiftKey || event.target !== box) return;
  event.preventDefault();
  actions.send();
});

// Words that are still being typed are not sent.
box.addEventListener("input", () => delete page.sendsNext);

document.addEventListener("visibilitychange", () => (document.hidden ? rest() : listen()));

page.ready = "";
$("[data-do=close]").hidden = !embedded;
meet({
  start: (userLeft) => (ready = start(userLeft).then(started)),
  // The history may have been refused for the token that has just been replaced.
  renewed: () => running || log.children.length || (ready = start()),
  shown(focus) {
    toEnd();
    noteReplies();
    if (focus) box.focus();
  },
});
