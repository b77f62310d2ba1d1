"""The built-in provider. It has no language model: it quotes the passages that match best."""

import asyncio
import json
import math
import re
from collections import Counter
from collections.abc import AsyncIterator, Sequence

from pydantic_ai.messages import ModelMessage, UserPromptPart
from pydantic_ai.models.function import AgentInfo, FunctionModel

from agents.providers.models import QUOTES_MODEL
from dashboard.terms import keywords

MAX_QUOTES = 2
NO_MATCH = (
    "I found nothing that matches. I have no language model, so I can only quote my instructions, "
    "knowledge and context. Try other words."
)
# Word by word at reading pace, so that an app built against it meets a stream like a real model's.
_SECONDS_PER_WORD = 0.012
_CONTEXT = re.compile(r"\A.*?<turn_context>\n(.*?)\n</turn_context>\n*", re.DOTALL)


def passages(text: str) -> list[str]:
    return [block.strip() for block in re.split(r"\n\s*\n", text) if block.strip()]


def best(question: str, candidates: Sequence[str]) -> list[int]:
    """The positions of the passages that share the most, and the rarest, words with a question."""
    wanted = set(keywords(question))
    shared = [wanted & set(keywords(passage)) for passage in candidates]
    spread = Counter(word for words in shared for word in words)
    scores = [sum(math.log(1 + len(shared) / spread[word]) for word in words) for words in shared]
    ranked = sorted(range(len(scores)), key=lambda position: -scores[position])
    return [p for p in ranked[:MAX_QUOTES] if scores[p] > 0.75 * scores[ranked[0]]]


def follow_ups(instructions: str, asked: Sequence[str]) -> list[str]:
    """The questions in the instructions that nobody has asked yet."""
    seen = {frozenset(keywords(question)) for question in asked}
    lines = [line.strip("#*- ") for line in instructions.splitlines()]
    return [line for line in lines if line.endswith("?") and frozenset(keywords(line)) not in seen]


def _quote(passage: str) -> str:
    return "\n".join(f"> {line.lstrip('# ')}" for line in passage.splitlines())


async def _answer(messages: list[ModelMessage], info: AgentInfo) -> AsyncIterator[str]:
    prompts = [p for message in messages for p in message.parts if isinstance(p, UserPromptPart)]
    question = str(prompts[-1].content) if prompts else ""
    candidates = passages(info.instructions or "")
    if context := _CONTEXT.match(question):
        question = question[context.end() :]
        try:
            candidates += [f"{key}: {value}" for key, value in json.loads(context[1]).items()]
        except (ValueError, AttributeError):
            question = context[0] + question  # The user typed the tags.
    answer = "\n\n".join(_quote(candidates[p]) for p in best(question, candidates)) or NO_MATCH
    words = re.findall(r"\S+\s*", answer)
    limit = (info.model_settings or {}).get("max_tokens")
    for word in words[:limit]:
        yield word
        await asyncio.sleep(_SECONDS_PER_WORD)


MODEL = FunctionModel(stream_function=_answer, model_name=QUOTES_MODEL)
