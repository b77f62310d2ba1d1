"""What a trial counts. Its figures and the lists that they open both come from here."""

from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.db.models import Case, F, Q, QuerySet, Value, When
from django.db.models.functions import Coalesce

from agents.releases.models import Trial
from conversations.models import UNHELPED, Reason, Resolution
from conversations.outcomes.learning.inferring import UNHELPED_ABOVE
from conversations.outcomes.trials.models import Entrant

SIDES = ("live", "candidate")


@dataclass(frozen=True)
class Measure:
    key: str
    label: str
    # A rate's entrants. Otherwise the column to average.
    counted: Q | str
    # The inbox's filter for such conversations, in a trial or not.
    query: str = ""
    decides: bool = False
    # 1 if more is better, -1 if less is, and 0 if it depends.
    good: int = -1


def _resolved(resolution: str) -> dict[str, Any]:
    return {"counted": Q(outcome=resolution), "query": f"resolution={resolution}"}


MEASURES = (
    Measure("unhelped", "Unhelped", Q(outcome__in=UNHELPED), "resolution=unhelped", True),
    Measure("unresolved", "Unresolved", **_resolved(Resolution.UNRESOLVED), good=0),
    Measure("handedOver", "Handed over", **_resolved(Resolution.HANDED_OVER), good=0),
    Measure("downVoted", "Down-voted", Q(conversation__downvoted=True), "feedback=down", True),
    Measure("failed", "Failed", Q(failed=True), "outcome=failed", True),
    Measure("confirmed", "Confirmed as helped", **_resolved(Resolution.CONFIRMED), good=1),
    Measure("upVoted", "Up-voted", Q(conversation__upvoted=True), "feedback=up", good=1),
    Measure(
        "blocked",
        "Blocked by a guardrail",
        Q(blocked=True) | Q(conversation__blocked=True),
        "outcome=blocked",
        good=0,
    ),
    Measure("costUsd", "Cost of a conversation", "dollars"),
    Measure("firstTokenMs", "Wait for the first word", "wait_ms"),
)
# These are shown as numbers, and the sides are not compared on them.
GROUPS = (
    Measure("conversations", "Conversations", Q(pk__isnull=False)),
    Measure("pending", "Not judged yet", Q(outcome__isnull=True, unread=False)),
    Measure("unread", "Could not be judged", Q(outcome__isnull=True, unread=True)),
)
COUNTED = {each.key: each for each in (*GROUPS, *MEASURES) if isinstance(each.counted, Q)}

# Unhelped on the classifier's word. The judge's verdict takes that reason's place when both hold.
LEARNED = Q(conversation__reason=Reason.LEARNED) | Q(
    conversation__reason=Reason.JUDGED, conversation__unhelped_chance__gt=UNHELPED_ABOVE
)
_KNOWN = Coalesce("conversation__resolution", "resolution")
# An entrant's resolution as the trial sees it. Null for one that is not judged.
_OUTCOME = Case(
    When(conversation__correction__isnull=False, then=F("conversation__correction")),
    When(conversation__resolution=Resolution.HANDED_OVER, then=_KNOWN),
    When(resolution__in=UNHELPED, then=F("resolution")),
    When(LEARNED, then=_KNOWN),
    # With no words to read, that nothing went wrong is no ground to assume that it helped.
    When(unread=True, conversation__reason__in=[Reason.ANSWERED, Reason.JUDGED], then=None),
    # The quality judge may be on for only one side.
    When(conversation__reason=Reason.JUDGED, then=Value(Resolution.ASSUMED)),
    default=_KNOWN,
)


def entrants(trial: Trial) -> QuerySet[Entrant]:
    kept = Entrant.objects.filter(trial=trial, conversation__deleted_at=None)
    return kept.alias(outcome=_OUTCOME)


@dataclass(frozen=True)
class Figure:
    """One side's entrants that a measure counts."""

    trial: Trial
    side: str
    measure: Measure

    def __str__(self) -> str:
        version = getattr(self.trial, self.side)
        return f"{self.measure.label} with {version}, in {self.trial}"

    @property
    def name(self) -> str:
        """As the conversation filter is given it."""
        return f"{self.trial.pk}.{self.side}.{self.measure.key}"

    @classmethod
    def named(cls, name: str) -> "Figure | None":
        try:
            pk, side, key = name.split(".")
            trial = Trial.objects.filter(pk=UUID(pk)).first()
        except ValueError:
            return None
        return (
            cls(trial, side, COUNTED[key]) if trial and side in SIDES and key in COUNTED else None
        )

    def entrants(self) -> QuerySet[Entrant]:
        own = entrants(self.trial).filter(on_candidate=self.side == "candidate")
        return own.filter(self.measure.counted)
