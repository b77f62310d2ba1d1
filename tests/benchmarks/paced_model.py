"""A stand-in for four protocols that is cheap enough to hold 500 streams: python -m … PORT

It sends 100 tokens. The number that ends the model's name is the milliseconds between them.
"""

import asyncio
import json
import re
import sys
from types import SimpleNamespace

import uvicorn

from tests.support import model_protocols

TOKENS = 100
WORDS = [f"word{n} " for n in range(TOKENS)]


def frame(delta=None, finish=None, **more):
    choices = [] if delta is None else [{"index": 0, "delta": delta, "finish_reason": finish}]
    chunk = {"id": "c", "object": "chat.completion.chunk", "created": 1, "model": "paced"}
    return f"data: {json.dumps({**chunk, 'choices': choices, **more})}\n\n"


def paced(events):
    """Each token with what comes before it, and then the rest."""
    frames = [b""]
    for event in events:
        frames[-1] += event.encode()
        if len(frames) <= TOKENS and "word" in event:
            frames.append(b"")
    return frames


def reply(*steps):
    return SimpleNamespace(
        steps=steps, finish="stop", drop=False, usage=(20, TOKENS), cached=(0, 0)
    )


USAGE = {"prompt_tokens": 20, "completion_tokens": TOKENS, "total_tokens": 20 + TOKENS}
END = [frame({}, "stop"), frame(usage=USAGE), "data: [DONE]\n\n"]
FRAMES = {
    "completions": paced([*(frame({"content": word}) for word in WORDS), *END]),
    "responses": paced(model_protocols.responses(reply(tuple(WORDS)))),
    "messages": paced(model_protocols.anthropic(reply(*WORDS))),
    "streamGenerateContent": paced(model_protocols.gemini(reply(*WORDS))),
}


async def application(scope, receive, send):
    body = b""
    while (message := await receive()).get("more_body"):
        body += message["body"]
    *_, named, last = re.split("[/:]", scope["path"])
    pause = int(json.loads(body + message["body"]).get("model", named).split("-")[-1]) / 1000
    headers = [(b"content-type", b"text/event-stream")]
    await send({"type": "http.response.start", "status": 200, "headers": headers})
    *tokens, end = FRAMES[last]
    for token in tokens:
        await send({"type": "http.response.body", "body": token, "more_body": True})
        await asyncio.sleep(pause)
    await send({"type": "http.response.body", "body": end})


if __name__ == "__main__":
    uvicorn.run(application, port=int(sys.argv[1]), lifespan="off", log_level="warning")
