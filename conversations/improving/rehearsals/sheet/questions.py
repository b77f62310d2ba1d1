"""Putting questions on an agent's sheet, and taking them off."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from agents.drafts import editing
from agents.engine.redaction import Redactor
from agents.models import Agent
from conversations.improving.rehearsals.models import SheetQuestion
from conversations.improving.rehearsals.sheet.reading import identity
from conversations.models.topic import Topic
from conversations.outcomes.topics import listing, naming
from dashboard.app_settings import retention as retention_settings
from dashboard.errors import Conflict
from dashboard.language.terms import keywords
from dashboard.language.text import counted, shorten

MAX_QUESTIONS = 200
MAX_CHARACTERS = 2000
MOST_COMMON = 20


@dataclass(frozen=True)
class Added:
    questions: list[SheetQuestion]
    duplicates: int = 0

    def __str__(self) -> str:
        left_out = f" Left out {counted(self.duplicates, 'duplicate')}." if self.duplicates else ""
        return f"Added {counted(len(self.questions), 'question')}.{left_out}"


def of(agent: Agent) -> QuerySet[SheetQuestion]:
    return SheetQuestion.objects.visible(retention_settings.current()).filter(agent=agent)


def add(agent: Agent, texts: list[str], *, impersonal: bool) -> Added:
    """All of them or none. They expire as messages do, unless someone says that they are impersonal."""
    if retention_settings.current().private and not impersonal:
        raise Conflict(
            "Privacy mode keeps no customer's words. Take out any personal data, and then tick "
            "“They hold no personal data”."
        )
    pasted_at = None if impersonal else timezone.now()
    return _add(agent, (SheetQuestion(text=text, copied_from=pasted_at) for text in texts))


@transaction.atomic
def _add(agent: Agent, offered: Iterable[SheetQuestion]) -> Added:
    agent = editing.lock(agent)
    masks = Redactor.of(agent), Redactor(agent.options.redaction)
    there = list(of(agent).values_list("text", flat=True))
    seen, duplicates = set(map(identity, there)), 0
    new: list[SheetQuestion] = []
    for question in offered:
        if len(question.text) > MAX_CHARACTERS:
            raise Conflict(
                f"“{shorten(question.text, 60)}” is over {MAX_CHARACTERS:,} characters. Shorten it, "
                "or put each question on a line of its own. Nothing was added."
            )
        if identity(question.text) not in seen:
            question.agent, question.text = agent, masks[1].text(masks[0].text(question.text))
        if identity(question.text) in seen:
            duplicates += 1
            continue
        if len(there) + len(new) >= MAX_QUESTIONS:
            has = f", and this one has {len(there)} already" if there else ""
            raise Conflict(
                f"A sheet holds at most {MAX_QUESTIONS} questions{has}. The first that does not "
                f"fit is “{shorten(question.text, 60)}”. Nothing was added."
            )
        seen.add(identity(question.text))
        new.append(question)
    return Added(SheetQuestion.objects.bulk_create(new), duplicates)


def topics_to_add(agent: Agent) -> QuerySet[Topic]:
    """Largest first."""
    there = of(agent).exclude(conversation__topic=None).values("conversation__topic")
    return listing.topics(agent).exclude(pk__in=there)


def add_common(agent: Agent) -> Added:
    """One real question from each of the largest topics. It goes when its conversation does."""
    there = list(of(agent).values_list("text", flat=True))
    if (room := min(MOST_COMMON, MAX_QUESTIONS - len(there))) <= 0:
        raise Conflict(f"A sheet holds at most {MAX_QUESTIONS} questions. Remove some first.")
    seen = set(map(identity, there))
    typical = (_most_typical(topic, seen) for topic in topics_to_add(agent))
    return _add(agent, list(islice(filter(None, typical), room)))


def _most_typical(topic: Topic, but: set[str]) -> SheetQuestion | None:
    """The question that shares the most words with the topic's others."""
    asked = [
        SheetQuestion(
            text=" ".join(each.message.text.split()),
            conversation=each.conversation,
            copied_from=each.asked_at,
        )
        for each in naming.questions_of(topic).defer("vector")[: naming.SAMPLE]
    ]
    words = {each.text: set(keywords(each.text[:MAX_CHARACTERS])) for each in asked}

    def likeness(question: SheetQuestion) -> float:
        own = words[question.text]
        return sum(len(own & words[q.text]) / (len(own | words[q.text]) or 1) for q in asked)

    fit = [q for q in asked if 0 < len(q.text) <= MAX_CHARACTERS and identity(q.text) not in but]
    return max(fit, key=likeness, default=None)
