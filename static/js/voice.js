// The preview's microphone: each final turn is sent as a message, and the reply is its next context.
import { saved } from "./draft.js";
import { csrfToken, describeFailure } from "./feedback.js";
import { lastAnswer, say, send } from "./preview.js";

const preview = document.getElementById("preview");
const $ = (selector) => preview.querySelector(selector);

let session = null;
// Turns that end while an answer is streaming wait for it.
let turns = Promise.resolve();

async function start(button) {
  const mine = (session = {});
  button.ariaPressed = true;
  say("");
  await saved();
  const headers = { "X-CSRFToken": csrfToken(), "HX-Request": "true" };
  const response = await fetch(button.dataset.listen, { method: "POST", headers });
  if (!response.ok) throw new Error(describeFailure(response.status, await response.text()));
  const { path, greeting } = await response.json();
  if (!navigator.mediaDevices) throw new Error("Browsers allow a microphone only over HTTPS or on localhost.");
  mine.microphone = await navigator.mediaDevices.getUserMedia({ audio: true }).catch(() => {
    throw new Error("The browser did not allow the microphone, or there is none.");
  });
  mine.audio = new AudioContext();
  await mine.audio.audioWorklet.addModule(new URL("microphone-worklet.js", import.meta.url));
  if (session !== mine) return release(mine);

  mine.socket = new WebSocket(`${location.origin.replace("http", "ws")}${path}&sample_rate=${mine.audio.sampleRate}`);
  mine.socket.onmessage = ({ data }) => heard(JSON.parse(data));
  mine.socket.onclose = () => session === mine && stop($("#chat-error").textContent || "The connection was lost.");
  const chunks = new AudioWorkletNode(mine.audio, "microphone", { numberOfOutputs: 0 });
  // While the browser speaks, the microphone would hear the agent as the user.
  chunks.port.onmessage = ({ data }) => speechSynthesis.speaking || tell(data);
  mine.audio.createMediaStreamSource(mine.microphone).connect(chunks);
  $("#listening").hidden = false;
  $("#partial").textContent = greeting ? `Listening, after “${greeting}”` : "Listening…";
  speak(greeting);
}

function tell(data) {
  if (session?.socket?.readyState === WebSocket.OPEN) session.socket.send(data);
}

function heard({ type, error, transcript, end_of_turn, carried }) {
  if (type === "Error") say(error);
  if (type !== "Turn") return;
  $("#partial").textContent = end_of_turn ? "Listening…" : transcript;
  if (!end_of_turn || !transcript) return;
  $("#carried").textContent = `Carried over: ${carried.map((entry) => `“${entry}”`).join(" ") || "nothing"}`;
  turns = turns.then(() => send(transcript, { spoken: true }));
}

function speak(text) {
  if (text && $("#aloud").checked) speechSynthesis.speak(new SpeechSynthesisUtterance(text));
}

function release({ socket, microphone, audio }) {
  socket?.close();
  microphone?.getTracks().forEach((track) => track.stop());
  if (audio?.state !== "closed") audio?.close();
}

function stop(reason = "") {
  if (session) release(session);
  session = null;
  speechSynthesis.cancel();
  $("[data-listen]").ariaPressed = false;
  $("#listening").hidden = true;
  say(reason);
}

preview.addEventListener("answered", () => {
  const reply = [...lastAnswer().querySelectorAll(".markdown")].map((part) => part.innerText).join(" ").trim();
  if (!session || !reply) return;
  tell(JSON.stringify({ type: "UpdateConfiguration", agent_context: reply.slice(-1500) }));
  speak(reply);
});

preview.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-listen]");
  if (session && (button || target.closest("[data-new-chat]"))) stop();
  else if (button) start(button).catch((error) => stop(error.message));
});
