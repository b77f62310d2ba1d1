// The messages on screen. Their HTML comes from the server, which has sanitised it.
export const $ = (selector) => document.querySelector(selector);
export const log = $("#log");
const scroller = $("#scroller");
let following = true;

export function toEnd() {
  scroller.scrollTop = scroller.scrollHeight;
}

// A reader who has scrolled up is left there, also when a phone's keyboard opens.
scroller.addEventListener("scroll", () => {
  following = scroller.scrollHeight - scroller.scrollTop - scroller.clientHeight < 60;
});
const resizes = new ResizeObserver(() => following && toEnd());
for (const element of [scroller, log]) resizes.observe(element);

/** Adds messages. One that is there already is drawn anew in its place. */
export function put(html) {
  const template = Object.assign(document.createElement("template"), { innerHTML: html });
  for (const message of [...template.content.children]) {
    const earlier = [...log.children].find((each) => each.dataset.id === message.dataset.id);
    earlier ? earlier.replaceWith(message) : log.append(message);
  }
}

export function extend(text) {
  let end = log.querySelector("[aria-busy] .markdown");
  while (end?.lastElementChild?.matches("p, li, ul, ol, blockquote, pre, pre > code")) end = end.lastElementChild;
  end?.append(text);
}

export function markStopped() {
  const answer = log.querySelector("[aria-busy]");
  answer?.querySelector(".typing").replaceWith($("#stopped").content.cloneNode(true));
  answer?.removeAttribute("aria-busy");
}

export function say(text, calm = false) {
  $("#problem").textContent = text;
  $("#problem").toggleAttribute("data-calm", calm);
}
