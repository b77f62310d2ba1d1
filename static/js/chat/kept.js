// What the browser keeps: its visitor's secret, one chat of that visitor, and one of its last signed-in user.
// Every tab shares it, so it is read anew before each use.
import { isSignedIn, keep, randomId, recall } from "./host.js";

const NO_CHAT = { conversation: null, withPeople: false, seen: 0, unread: false };
export const newId = () => `chat_${randomId()}`;
// The chat of this tab. `seen` is the key of the last reply from a person that was on screen.
export const kept = { ...NO_CHAT };
let last = { secret: randomId() };
const slot = () => (isSignedIn() ? "user" : "visitor");

export function stored() {
  const now = recall();
  if (/^[0-9a-f]{32}$/.test(now?.secret)) last = now;
  return last;
}

export const secret = () => stored().secret;

export function store(changes) {
  keep((last = { ...stored(), ...changes }));
}

/** Makes it this tab's chat, with what the browser knows of it. */
export function restore(conversation) {
  const known = stored()[slot()];
  Object.assign(kept, NO_CHAT, known?.conversation === conversation && known, { conversation });
}

export function remember(changes) {
  const other = stored()[slot()];
  // A handover in another tab must still be there on that tab's next page.
  const givesWay = other?.withPeople && other.conversation !== kept.conversation;
  Object.assign(kept, "conversation" in changes && NO_CHAT, changes);
  if (kept.withPeople || !givesWay) store({ [slot()]: { ...kept } });
}
