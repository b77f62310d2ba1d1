// The chat's requests, under the visitor's name.
import { host, keep, randomId, tell, who } from "./host.js";

const { url, pass, offline, failed, tooLong } = document.body.dataset;
export const newId = () => `chat_${randomId()}`;
// Of whoever is chatting now. The browser keeps one chat for its visitor and one for its last user.
export const kept = {};
let stored;
const slot = () => (who() === "visitor" ? "visitor" : "user");

export function restore(earlier) {
  stored = /^[0-9a-f]{32}$/.test(earlier?.secret) ? earlier : (stored ?? { secret: randomId() });
  const { conversation = null, withPeople = false } = stored[slot()] ?? {};
  Object.assign(kept, { conversation, withPeople });
}

export function remember(changes) {
  stored[slot()] = { ...Object.assign(kept, changes) };
  keep(stored);
}

export class Refused extends Error {}

/** Resolves to the response, or throws what the visitor should read. */
export async function post(action, body, signal) {
  const headers = { "Content-Type": "application/json", "X-Greenroom-Visitor": stored.secret };
  if (host.userToken) headers["X-Algolia-Secure-User-Token"] = host.userToken;
  if (pass) headers["X-Greenroom-Preview"] = pass;
  const json = JSON.stringify({ conversation: kept.conversation, ...body });
  const response = await fetch(`${url}/${action}`, { method: "POST", headers, body: json, signal, credentials: "omit" });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  if (refusal.detail) console.warn(`Greenroom: ${refusal.detail}`);
  if (response.status === 401) tell("expired");
  const words = response.status === 413 ? tooLong : "detail" in refusal ? refusal.message : failed;
  throw Object.assign(new Refused(words), { status: response.status });
}

export const inWords = (error) => (error instanceof Refused ? error.message : offline);
