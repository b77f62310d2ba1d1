// Has the real `ai` package chat with Greenroom, and prints the answer as that package sees it.
const [name, api, key] = process.argv.slice(2);
const headers = { "X-Algolia-Application-Id": "greenroom", "X-Algolia-API-Key": key };
const question = { id: "u1", role: "user", parts: [{ type: "text", text: "Hi" }] };
const seen = {};

try {
  if (name === "ai4") {
    // What useChat calls in AI SDK 4.
    const { callChatApi } = await import("ai4-ui");
    await callChatApi({
      api: `${api}?compatibilityMode=ai-sdk-4`,
      headers,
      body: { id: name, messages: [{ ...question, content: "Hi" }] },
      generateId: () => "replaced-by-the-server",
      restoreMessagesOnFailure() {},
      onUpdate: ({ message, data }) => Object.assign(seen, { message, data }),
      onFinish: (_, { usage }) => Object.assign(seen, { usage }),
    });
  } else {
    const { DefaultChatTransport, readUIMessageStream } = await import(name);
    const transport = new DefaultChatTransport({ api: `${api}?compatibilityMode=ai-sdk-5`, headers });
    const stream = await transport.sendMessages({ chatId: name, trigger: "submit-message", messages: [question] });
    const onError = (error) => (seen.error = error.message);
    for await (const message of readUIMessageStream({ stream, onError })) seen.message = message;
  }
} catch (error) {
  seen.error = error.message;
}
console.log(JSON.stringify(seen));
