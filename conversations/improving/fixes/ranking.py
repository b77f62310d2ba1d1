"""Fix next. It reads what analysis has stored, and never searches."""

from dataclasses import dataclass
from functools import cached_property

from django.db.models import Prefetch
from django.utils import timezone

from agents.models import Agent
from conversations.improving.fixes.cases import Case, example_texts, misses_of
from conversations.improving.fixes.models import Fix, Gap, Outcome, first_in_place
from conversations.models import UNHELPED, Conversation
from conversations.models.topic import Topic
from conversations.outcomes.topics import listing
from conversations.outcomes.topics.models import MONTH, Question

_MOST_TOPICS, _MOST_SINGLES, _LOOKED_AT = 300, 50, 200


@dataclass(frozen=True)
class Entry:
    case: Case
    users: int
    gap: Gap | None
    # An earlier fix, which did not do.
    fix: Fix | None = None
    # Of a conversation that has no topic.
    question: Question | None = None

    @cached_property
    def examples(self) -> list[str]:
        return example_texts(self.case.topic, 2) if self.case.topic else []


def topics(agent: Agent | None, *, dismissed: bool = False) -> list[Entry]:
    """A fixed topic counts only those who went unhelped since, and only if it goes on failing."""
    rows = listing.topics(agent).filter(unhelped_users__gt=0).select_related("gap")
    rows = rows.filter(gap__dismissed=True) if dismissed else rows.exclude(gap__dismissed=True)
    recent = Fix.objects.filter(created_at__gt=timezone.now() - MONTH)
    rows = rows.prefetch_related(Prefetch("fixes", recent)).order_by("-unhelped_users", "pk")
    entries = []
    for topic in (ranked := rows[:_MOST_TOPICS]):
        fix = first_in_place(topic.fixes.all())
        users = fix.users_since if fix else topic.unhelped_users
        if dismissed or fix is None or fix.outcome == Outcome.FAILING:
            entries.append(Entry(Case.of(topic), users, _gap_of(topic), fix))
    listing.read_typical(topic for topic in ranked if not topic.has_a_name)
    return sorted(entries, key=lambda entry: -entry.users)


def _gap_of(topic: Topic) -> Gap | None:
    return getattr(topic, "gap", None)


def singles(agent: Agent | None, count: int, *, dismissed: bool = False) -> list[Entry]:
    """The latest unhelped conversations that have no topic."""
    recent = Conversation.objects.filter(created_at__gt=timezone.now() - MONTH)
    recent = (recent.filter(agent=agent) if agent else recent).order_by("-created_at")
    ids = [
        pk
        for resolution in UNHELPED
        for pk, topic in recent.filter(resolution=resolution).values_list("pk", "topic")[
            :_LOOKED_AT
        ]
        if topic is None
    ]
    gaps = {gap.conversation_id: gap for gap in Gap.objects.filter(conversation__in=ids)}
    fixes = Fix.objects.filter(answer__conversation__in=ids).select_related("answer")
    fixed = {fix.answer.conversation_id for fix in fixes if fix.answer and not fix.loss}
    wanted = [
        pk for pk in ids if pk not in fixed and dismissed == (pk in gaps and gaps[pk].dismissed)
    ]
    questions = (
        Question.objects.readable()
        .filter(conversation__in=wanted, conversation__agent__deleted_at=None)
        .select_related("message", "conversation__agent")
    )
    return [
        Entry(Case.of(miss.answer), 1, gaps.get(miss.answer.conversation_id), question=miss.noted)
        for miss in misses_of(list(questions.order_by("-asked_at")[:count]))
    ]


def entries(agent: Agent | None, count: int, *, dismissed: bool = False) -> list[Entry]:
    """Topics, then single questions."""
    found = topics(agent, dismissed=dismissed)
    room = min(count - len(found), _MOST_SINGLES)
    if room > 0:
        found += singles(agent, room, dismissed=dismissed)
    return found[:count]
