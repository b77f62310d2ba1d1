"""An OpenAI stand-in that is cheap enough to hold 500 streams: python -m … PORT

It sends 100 tokens. The model's name is the milliseconds between them.
"""

import asyncio
import json
import sys

import uvicorn

TOKENS = 100


def frame(delta=None, finish=None, **more):
    choices = [] if delta is None else [{"index": 0, "delta": delta, "finish_reason": finish}]
    chunk = {"id": "c", "object": "chat.completion.chunk", "created": 1, "model": "paced"}
    return f"data: {json.dumps({**chunk, 'choices': choices, **more})}\n\n".encode()


FRAMES = [frame({"content": f"word{n} "}) for n in range(TOKENS)]
USAGE = {"prompt_tokens": 20, "completion_tokens": TOKENS, "total_tokens": 20 + TOKENS}
END = frame({}, "stop") + frame(usage=USAGE) + b"data: [DONE]\n\n"


async def application(scope, receive, send):
    body = b""
    while (message := await receive()).get("more_body"):
        body += message["body"]
    pause = int(json.loads(body + message["body"])["model"]) / 1000
    headers = [(b"content-type", b"text/event-stream")]
    await send({"type": "http.response.start", "status": 200, "headers": headers})
    for token in FRAMES:
        await send({"type": "http.response.body", "body": token, "more_body": True})
        await asyncio.sleep(pause)
    await send({"type": "http.response.body", "body": END})


if __name__ == "__main__":
    uvicorn.run(application, port=int(sys.argv[1]), lifespan="off", log_level="warning")
