// node ag_ui.mjs URL KEY SCENE: plays a scene with @ag-ui/client, and prints what it then holds.
import { HttpAgent } from "@ag-ui/client";

const [url, key, scene] = process.argv.slice(2);
const headers = { "X-Algolia-Application-Id": "greenroom", "X-Algolia-API-Key": key };
const agent = new HttpAgent({ url, headers, threadId: "thread" });
const seen = { custom: {}, errors: [] };
let interrupts = [];
const listener = {
  onCustomEvent: ({ event }) => void (seen.custom[event.name] = event.value),
  onRunErrorEvent: ({ event }) => void seen.errors.push(event.message),
  onRunFinishedEvent: ({ event }) => void (interrupts = event.outcome.interrupts ?? []),
};

for (const [n, [act, value]] of JSON.parse(scene).entries()) {
  const run = {};
  if (act === "say") agent.addMessage({ id: `m${n}`, role: "user", content: value });
  if (act === "result") {
    const toolCallId = agent.messages.at(-1).toolCalls[0].id;
    agent.addMessage({ id: `m${n}`, role: "tool", toolCallId, content: value });
  }
  if (act === "decide") {
    const payload = { approved: value };
    run.resume = interrupts.map(({ id }) => ({ interruptId: id, status: "resolved", payload }));
  }
  await agent.runAgent(run, listener);
}
console.log(JSON.stringify({ ...seen, messages: agent.messages }));
