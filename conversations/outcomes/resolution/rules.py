"""Why a conversation has its resolution, from its messages alone."""

from collections.abc import Iterator, Sequence

from agents.engine.events import Ending
from agents.engine.messages import load_parts, nothing_written
from conversations.models import Message, Reason, Status
from conversations.outcomes.resolution import wording
from conversations.records.transcripts import feedback_on

# How many earlier questions the last one is compared with.
_RECENT = 5


def reason_for(messages: Sequence[Message], known: set[Reason], *, quiet: bool) -> Reason | None:
    """`known` holds what messages do not tell, and what was found in words that may have expired."""
    # News of an action answers no question, and so must not cover an answer that failed.
    current = [message for message in messages if not (message.replaced or message.unprompted)]
    current = [message for message in current if message.author or not message.has_not_arrived]
    if not current:
        return None
    found = set(known)
    if any(map(asks_for_a_person, current)):
        found.add(Reason.ASKED_FOR_PERSON)
    if current[-1].status != Status.STREAMING:
        found.update(_of_the_end(current, quiet), _of_the_words(current, quiet))
    if votes := [vote for message in current if (vote := feedback_on(message))]:
        last = max(reversed(votes), key=lambda vote: vote.updated_at)
        found -= {Reason.VOTED_DOWN, Reason.VOTED_UP}
        if not last.vote:
            found.add(Reason.VOTED_DOWN)
        elif Reason.REPEATED not in found or last.message_id == current[-1].pk:
            found.add(Reason.VOTED_UP)
    return next((reason for reason in Reason if reason in found), None)


def asks_for_a_person(message: Message) -> bool:
    return message.role == "user" and wording.asks_for_a_person(message.text)


def _of_the_end(current: list[Message], quiet: bool) -> Iterator[Reason]:
    last = current[-1]
    if last.ending in {Ending.CONTENT_FILTER, Ending.BLOCKED}:
        yield Reason.BLOCKED
    elif last.status == Status.FAILED:
        yield Reason.FAILED
    elif quiet:
        # Without its text, only the wait for the first token tells whether one came.
        began = last.text.strip() if last.has_content else last.first_token_ms is not None
        stopped = last.status == Status.INTERRUPTED or last.ending == Ending.MAX_ITERATIONS
        asked = last.role == "user" and not (last.text and wording.asks_nothing(last.text))
        yield Reason.UNANSWERED if asked or (stopped and not began) else Reason.ANSWERED


def _of_the_words(current: list[Message], quiet: bool) -> Iterator[Reason]:
    """What is said after the last real question does not count: "You're welcome" answers nothing."""
    asked = [n for n, message in enumerate(current) if message.role == "user"]
    closing: list[int] = []
    while len(asked) > 1 and (said := current[asked[-1]].text) and wording.asks_nothing(said):
        closing.append(asked.pop())
    if not asked:
        return
    question, *answers = current[asked[-1] : min(closing, default=None)]
    if not answers or not question.has_content:
        return
    answer = answers[-1]
    if answer.status == Status.FAILED:
        yield Reason.FAILED
    if wording.admits_not_knowing(answer.text):
        yield Reason.DOES_NOT_KNOW
    if any(wording.says_it_helped(current[n].text) for n in closing):
        yield Reason.THANKED
    if _found_nothing(answer) and not wording.asks_nothing(question.text):
        yield Reason.FOUND_NOTHING
    # To ask again after a failure is to retry.
    earlier = [current[n].text for n in asked[-_RECENT - 1 : -1] if _was_answered(current[n + 1])]
    if quiet and wording.repeats(question.text, earlier):
        yield Reason.REPEATED


def _was_answered(following: Message) -> bool:
    return following.role == "assistant" and following.status == Status.COMPLETE


def _found_nothing(answer: Message) -> bool:
    if not any(part["type"] in {"sources", "tool"} for part in answer.parts):
        return False
    # A quotation has come from somewhere, such as the instructions.
    is_quoting = answer.text.startswith(">")
    return not is_quoting and nothing_written(load_parts(answer.parts), or_failed=True)
