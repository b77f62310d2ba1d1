// node openai.mjs BASE_URL KEY: prints the models, a whole answer, a streamed one and a refusal.
import OpenAI from "openai";

const [baseURL, apiKey] = process.argv.slice(2);
const { models, chat } = new OpenAI({ baseURL, apiKey });
const ids = (await models.list()).data.map(({ id }) => id);
const asked = { model: ids[0], messages: [{ role: "user", content: "Hi" }] };

console.log(
  JSON.stringify([
    ids,
    (await chat.completions.create(asked)).choices[0].message.content,
    await chat.completions.stream(asked).finalContent(),
    await chat.completions.create({ ...asked, model: "none" }).catch((e) => e.constructor.name),
  ]),
);
