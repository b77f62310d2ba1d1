// Plays a scene with the chat class that `useChat` wraps, and prints the chat as its app sees it.
const [name, api, key, scene] = process.argv.slice(2);
const ai = await import(name);
const headers = { "X-Algolia-Application-Id": "greenroom", "X-Algolia-API-Key": key };
const state = {
  status: "ready",
  messages: [],
  pushMessage: (message) => (state.messages = [...state.messages, message]),
  popMessage: () => (state.messages = state.messages.slice(0, -1)),
  replaceMessage: (at, message) => (state.messages = state.messages.map((m, n) => (n === at ? message : m))),
  snapshot: structuredClone.bind(globalThis),
};
const errors = [];
let finished;
const chat = new (class extends ai.AbstractChat {})({
  id: name,
  state,
  transport: new ai.DefaultChatTransport({ api, headers }),
  sendAutomaticallyWhen: ai.lastAssistantMessageIsCompleteWithApprovalResponses,
  onError: (error) => errors.push(error.message),
  onFinish: () => finished?.(),
});

const steps = {
  say: (text) => chat.sendMessage({ text }),
  attach: (filename) =>
    chat.sendMessage({ files: [{ type: "file", filename, mediaType: "image/png", url: "data:image/png;base64,c2VjcmV0" }] }),
  clear: () => (chat.messages = []),
  resume: () => chat.resumeStream(),
  async decide(approved) {
    const { approval } = chat.lastMessage.parts.find((part) => part.state === "approval-requested");
    const answered = new Promise((resolve) => (finished = resolve));
    await chat.addToolApprovalResponse({ id: approval.id, approved });
    await answered;
    await new Promise((resolve) => setImmediate(resolve));
  },
};
for (const [step, value] of JSON.parse(scene)) await steps[step](value);
console.log(JSON.stringify({ errors, messages: chat.messages }));
