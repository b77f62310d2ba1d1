// Where the visitor's secret is kept, and the talk with the site around the widget.
// In the widget the site keeps it, because browsers may give a frame no storage.
const { url, pass } = document.body.dataset;
const key = `greenroom:${url}${pass ? ":preview" : ""}`;
export const embedded = parent !== window && location.hash === "#widget";
export const host = { userToken: null, context: null };
let origin;

export function randomId() {
  return [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

export function tell(type, data) {
  if (origin) parent.postMessage({ type, ...data }, origin);
}

function storage(use) {
  try {
    return use(pass ? sessionStorage : localStorage);
  } catch {
    return null; // The chat then lasts as long as the page.
  }
}

export function keep(kept) {
  embedded ? tell("keep", { kept }) : storage((store) => store.setItem(key, JSON.stringify(kept)));
}

/** Whom the token names. It only tells users apart here; the server checks it. */
export function who() {
  try {
    return `user ${JSON.parse(atob(host.userToken.split(".")[1].replaceAll("-", "+").replaceAll("_", "/"))).sub}`;
  } catch {
    return "visitor";
  }
}

/** Calls `start` with what was kept: once, and again whenever the site names another user. */
export function meet({ start, renewed, shown }) {
  if (!embedded) return start(storage((store) => JSON.parse(store.getItem(key))));
  addEventListener("message", ({ source, data, origin: from }) => {
    if (source !== parent) return;
    if (data?.type === "shown") return shown(data.focus);
    if (data?.type !== "host") return;
    const [before, token] = [origin && who(), host.userToken];
    origin = from;
    Object.assign(host, { userToken: data.userToken, context: data.context });
    if (before !== who()) start(data.kept);
    else if (token !== host.userToken) renewed();
  });
  parent.postMessage({ type: "ready" }, "*");
}
