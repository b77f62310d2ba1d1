"""What the built-in provider suggests that a user asks next."""

from collections.abc import Sequence

from dashboard.language.terms import keywords
from dashboard.language.writing import is_question


def follow_ups(instructions: str, asked: Sequence[str]) -> list[str]:
    """The questions in the instructions that nobody has asked yet."""
    seen = {frozenset(keywords(question)) for question in asked}
    lines = [line.strip("#*- ") for line in instructions.splitlines()]
    return [line for line in lines if is_question(line) and frozenset(keywords(line)) not in seen]
