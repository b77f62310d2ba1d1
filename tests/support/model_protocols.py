"""A scripted reply, in each provider's streaming format. What is not text is waited for."""

import json
from dataclasses import dataclass, field
from itertools import count
from zlib import crc32


@dataclass
class Think:
    text: str


@dataclass
class Phase:
    """A message of the Responses API."""

    phase: str
    text: str


@dataclass
class Call:
    name: str
    arguments: dict = field(default_factory=dict)
    id: str = "call_1"
    signature: str = ""  # Gemini's


@dataclass
class Raw:
    """An OpenAI chunk, exactly as given."""

    chunk: dict


def for_path(path):
    if path.endswith("/responses"):
        return responses
    return (
        anthropic if "/messages" in path else gemini if "streamGenerateContent" in path else openai
    )


def _data(value):
    return f"data: {json.dumps(value)}\n\n"


def openai(reply):
    head = {"id": "c1", "object": "chat.completion.chunk", "created": 1, "model": "model-a"}

    def chunk(delta, finish=None):
        return _data({**head, "choices": [{"index": 0, "delta": delta, "finish_reason": finish}]})

    calls = 0
    yield chunk({"role": "assistant", "content": ""})
    for step in reply.steps:
        match step:
            case str():
                yield chunk({"content": step})
            case Think(text):
                yield chunk({"reasoning_content": text})
            case Raw(raw):
                yield _data({**head, **raw})
            case Call(name, arguments, call_id):
                opening = {"index": calls, "id": call_id, "type": "function"}
                yield chunk(
                    {"tool_calls": [{**opening, "function": {"name": name, "arguments": ""}}]}
                )
                rest = {"index": calls, "function": {"arguments": json.dumps(arguments)}}
                yield chunk({"tool_calls": [rest]})
                calls += 1
            case _:
                yield step
    if reply.finish and not reply.drop:
        yield chunk({}, "tool_calls" if calls else reply.finish)
        if reply.usage:
            sent, received = reply.usage
            usage = {
                "prompt_tokens": sent,
                "completion_tokens": received,
                "total_tokens": sent + received,
            }
            yield _data({**head, "choices": [], "usage": usage})
        yield "data: [DONE]\n\n"


def responses(reply):
    numbers, output = count(), []

    def event(kind, **body):
        body = {"type": f"response.{kind}", "sequence_number": next(numbers), **body}
        return f"event: {body['type']}\n" + _data(body)

    head = {"id": "resp_1", "object": "response", "created_at": 1, "model": "model-a"}
    yield event("created", response={**head, "status": "in_progress", "output": []})
    for index, step in enumerate(reply.steps):
        # A tuple is the pieces of one message.
        pieces, step = (step, "".join(step)) if isinstance(step, tuple) else (None, step)
        match step:
            case (str() as words) | Phase(_, words):
                text = {"type": "output_text", "text": words, "annotations": []}
                item = {"type": "message", "id": f"msg_{index}", "role": "assistant"}
                item |= {"phase": step.phase} if isinstance(step, Phase) else {}
                rest = {"content": [text]}
                delta = "output_text", {"content_index": 0, "delta": words, "logprobs": []}
            case Think(text):
                item = {"type": "reasoning", "id": f"rs_{index}", "summary": []}
                rest = {"encrypted_content": "sealed"}
                delta = "reasoning_summary_text", {"summary_index": 0, "delta": text}
            case Call(name, arguments, call_id):
                item = {"type": "function_call", "id": f"fc_{index}", "arguments": ""}
                item |= {"name": name, "call_id": call_id}
                rest = {"arguments": json.dumps(arguments)}
                delta = "function_call_arguments", {"delta": rest["arguments"]}
            case _:
                yield step
                continue
        output.append(item | rest)
        yield event("output_item.added", output_index=index, item=item)
        for piece in pieces or [delta[1]["delta"]]:
            fields = delta[1] | {"delta": piece}
            yield event(f"{delta[0]}.delta", output_index=index, item_id=item["id"], **fields)
        yield event("output_item.done", output_index=index, item=output[-1])
    if reply.finish and not reply.drop:
        sent, received = reply.usage or (0, 0)
        usage = {"input_tokens": sent, "output_tokens": received, "total_tokens": sent + received}
        whole = {**head, "status": "completed", "output": output, "usage": usage}
        if reply.finish == "length":
            whole |= {"status": "incomplete", "incomplete_details": {"reason": "max_output_tokens"}}
        yield event(whole["status"], response=whole)


def anthropic(reply):
    def event(kind, **body):
        return f"event: {kind}\n" + _data({"type": kind, **body})

    sent, received = reply.usage or (0, 0)
    message = {
        "id": "m1",
        "type": "message",
        "role": "assistant",
        "model": "model-a",
        "content": [],
    }
    usage = {"input_tokens": sent, "output_tokens": 1}
    usage["cache_read_input_tokens"], usage["cache_creation_input_tokens"] = reply.cached
    yield event("message_start", message={**message, "usage": usage})
    index, kind = -1, None
    for step in reply.steps:
        match step:
            case str():
                block, delta = {"type": "text", "text": ""}, {"type": "text_delta", "text": step}
            case Think(text):
                block = {"type": "thinking", "thinking": "", "signature": "signed"}
                delta = {"type": "thinking_delta", "thinking": text}
            case Call(name, arguments, call_id):
                block = {"type": "tool_use", "id": call_id, "name": name, "input": {}}
                delta = {"type": "input_json_delta", "partial_json": json.dumps(arguments)}
            case _:
                yield step
                continue
        if block["type"] != kind or kind == "tool_use":
            if kind:
                yield event("content_block_stop", index=index)
            index, kind = index + 1, block["type"]
            yield event("content_block_start", index=index, content_block=block)
        yield event("content_block_delta", index=index, delta=delta)
    if reply.finish and not reply.drop:
        yield event("content_block_stop", index=index)
        reason = (
            "tool_use"
            if kind == "tool_use"
            else {"stop": "end_turn", "length": "max_tokens"}.get(reply.finish, reply.finish)
        )
        yield event(
            "message_delta", delta={"stop_reason": reason}, usage={"output_tokens": received}
        )
        yield event("message_stop")


def gemini(reply):
    def chunk(part, candidate=None, **more):
        content = {"content": {"role": "model", "parts": [part]}, **(candidate or {})}
        return _data({"candidates": [content], "modelVersion": "model-a", **more})

    for step in reply.steps:
        match step:
            case str():
                yield chunk({"text": step})
            case Think(text):
                yield chunk({"text": text, "thought": True})
            case Call(name, arguments, _, signature):
                signed = {"thoughtSignature": signature} if signature else {}
                yield chunk({"functionCall": {"name": name, "args": arguments}, **signed})
            case _:
                yield step
    if reply.finish and not reply.drop:
        sent, received = reply.usage or (0, 0)
        reason = {"stop": "STOP", "length": "MAX_TOKENS"}.get(reply.finish, reply.finish)
        usage = {"promptTokenCount": sent, "candidatesTokenCount": received}
        yield chunk({"text": ""}, {"finishReason": reason}, usageMetadata=usage)


# To the stand-in, the words of a line mean the same, and all others nothing much.
SYNONYMS = ["refund return money", "deliver ship parcel", "tent shelter camp"]


def embeddings(body):
    """OpenAI's or Gemini's. Like some real models, it finds all texts rather alike."""

    def vector(text):
        known = [4.0 * any(word in text.lower() for word in line.split()) for line in SYNONYMS]
        return [4.0, *known, *(float(crc32(text.encode()) % 64 == n) for n in range(64))]

    if "requests" in body:
        texts = [request["content"]["parts"][0]["text"] for request in body["requests"]]
        return {"embeddings": [{"values": vector(text)} for text in texts]}
    data = [
        {"object": "embedding", "index": n, "embedding": vector(text)}
        for n, text in enumerate(body["input"])
    ]
    usage = {"prompt_tokens": 10 * len(data), "total_tokens": 10 * len(data)}
    return {"object": "list", "model": body["model"], "data": data, "usage": usage}
