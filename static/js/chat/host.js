// Where the visitor's secret is kept, and the talk with the site around the widget.
// In the widget the site keeps it, because browsers may give a frame no storage.
const { url, pass } = document.body.dataset;
const key = `greenroom:${url}${pass ? ":preview" : ""}`;
export const embedded = parent !== window && location.hash === "#widget";
export const host = { userToken: null, context: null, kept: null, open: true };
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

export const recall = () => (embedded ? host.kept : storage((store) => JSON.parse(store.getItem(key))));

export function keep(kept) {
  host.kept = kept;
  embedded ? tell("keep", { kept }) : storage((store) => store.setItem(key, JSON.stringify(kept)));
}

/** Whom the token names. It only tells users apart here; the server checks it. */
function who() {
  try {
    return `user ${JSON.parse(atob(host.userToken.split(".")[1].replaceAll("-", "+").replaceAll("_", "/"))).sub}`;
  } catch {
    return "visitor";
  }
}

export const isSignedIn = () => who() !== "visitor";

/** Calls `start` once, and again whenever the site names another user. It is told whether a user has left. */
export function meet({ start, renewed, shown }) {
  if (!embedded) return start(false);
  addEventListener("message", ({ source, data, origin: from }) => {
    if (source !== parent) return;
    if (data?.type === "shown") return shown(data.focus);
    if (data?.type !== "host") return;
    const [before, token, wasSignedIn] = [origin && who(), host.userToken, isSignedIn()];
    origin = from;
    Object.assign(host, { userToken: data.userToken, context: data.context, kept: data.kept, open: data.open ?? true });
    if (before !== who()) start(wasSignedIn);
    else if (token !== host.userToken) renewed();
  });
  parent.postMessage({ type: "ready" }, "*");
}
