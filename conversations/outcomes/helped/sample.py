"""The spot checks so far, and how likely each conversation was to be among them."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from django.db.models import Case, Q, Value, When
from django.db.models.functions import Coalesce

from agents.models import Agent
from conversations.models import FAILURE_SIGNALS, UNHELPED, Conversation, Reason
from conversations.models.conversation import ConversationQuerySet
from conversations.outcomes.helped.models import Draw
from conversations.outcomes.helped.statistics import Check
from conversations.outcomes.learning.models import Learning
from dashboard.app_settings import retention

# Each is a condition in one query, and SQLite takes only so many.
_MOST_DRAWS = 400


def finished(agent: Agent | None) -> ConversationQuerySet:
    """What the helped figure is a share of."""
    rows = Conversation.objects.visible(retention.current()).counted().finished()
    return rows.filter(agent=agent) if agent else rows


def guess() -> Case:
    """How likely a conversation's user was helped.

    Nothing in it may depend on whether the conversation was drawn. So it leaves out the verdict and
    the judge, who reads every one that is drawn, and waits for analysis to reach all alike.
    """
    settled = list(Learning.objects.exclude(digest="").values_list("agent", flat=True))
    return Case(
        When(analysis=None, then=1.0),
        When(reason__in=FAILURE_SIGNALS, then=0.0),
        When(reason=Reason.VOTED_UP, then=1.0),
        When(agent__in=settled, then=Value(1.0) - Coalesce("unhelped_chance", 0.0)),
        default=1.0,
    )


def in_any(draws: Iterable[Draw]) -> Q:
    return Q(Q(pk__in=[]), *(draw.window for draw in draws), _connector=Q.OR)


@dataclass(frozen=True)
class _Drawn:
    pk: int
    agent_id: UUID
    created_at: datetime
    correction: str | None
    guess: float
    position: int
    skipped: bool
    had_verdict: bool

    @property
    def place(self) -> tuple[int, UUID, datetime]:
        return self.pk, self.agent_id, self.created_at


def _reached(drawn: list[_Drawn]) -> int:
    """A verdict from before the draw does not show that anyone has got so far with it."""
    dealt_with = [each for each in drawn if each.correction or each.skipped]
    last = max((each.position for each in dealt_with if not each.had_verdict), default=0)
    rest = [each for each in drawn if each.position > last]
    return max(each.position for each in drawn) if all(each.correction for each in rest) else last


class Sample:
    """A draw counts as far as someone has got with it. What they passed on the way was skipped."""

    def __init__(self, agent: Agent | None, since: datetime) -> None:
        draws = Draw.objects.filter(until__gt=since).order_by("-pk")
        draws = draws.filter(Q(agent=None) | Q(agent=agent)) if agent else draws
        self._draws = {draw.pk: draw for draw in draws[:_MOST_DRAWS]}
        self._drawn: dict[Draw, list[_Drawn]] = defaultdict(list)
        if self._draws:
            self._read()
        self.reached = {draw: last for draw, own in self._drawn.items() if (last := _reached(own))}
        self._counting = [
            (each, draw)
            for draw, last in self.reached.items()
            for each in self._drawn[draw]
            if each.position <= last and each.created_at >= since
            if agent is None or each.agent_id == agent.pk
        ]

    def _read(self) -> None:
        rows = Conversation.objects.visible(retention.current()).annotate(guess=guess())
        for draw_id, *values in rows.filter(spot_check__draw__in=list(self._draws)).values_list(
            *("spot_check__draw", "pk", "agent", "created_at", "correction", "guess"),
            *("spot_check__position", "spot_check__skipped", "spot_check__had_verdict"),
        ):
            self._drawn[self._draws[draw_id]].append(_Drawn(*values))

    def checks(self) -> list[Check]:
        return [
            Check(
                None if each.correction is None else each.correction not in UNHELPED,
                each.guess,
                self._chance(each, draw),
            )
            for each, draw in self._counting
        ]

    def covering(self) -> list[Draw]:
        """The draws that speak for their windows: each has a check in the part that it adds."""
        covering, outside = [], [each for each, _ in self._counting]
        for draw in sorted(self.reached, key=lambda draw: draw.pk):
            still_outside = [each for each in outside if not draw.has_in_window(*each.place)]
            if len(still_outside) < len(outside):
                covering.append(draw)
            outside = still_outside
        return covering

    def waiting(self) -> list[int]:
        """The keys of the conversations that were drawn, and that nobody has got to."""
        return [
            each.pk
            for draw, own in self._drawn.items()
            for each in own
            if each.position > self.reached.get(draw, 0)
        ]

    def lost(self) -> dict[Draw, int]:
        """How many of those that were reached have since been erased, or have expired."""
        return {
            draw: last - sum(each.position <= last for each in self._drawn[draw])
            for draw, last in self.reached.items()
        }

    def _chance(self, drawn: _Drawn, own: Draw) -> float:
        within = {draw.pk for draw in self._draws.values() if draw.has_in_window(*drawn.place)}
        missed = math.prod(
            1 - last / draw.pool
            for draw, last in self.reached.items()
            if draw == own or (draw.pk in within and within.isdisjoint(draw.besides))
        )
        return 1 - missed
