"""How a trial's two sides stand."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.db.models import Count, F, Q, Sum

from agents.releases import publishing
from agents.releases.models import Trial, TrialState
from conversations.models import Reason, Resolution
from conversations.outcomes.trials import statistics
from conversations.outcomes.trials.models import Entrant
from conversations.outcomes.trials.statistics import Interval, Sample
from dashboard.errors import Refusal

WATCHER = "Greenroom"
Counts = dict[str, Any]


@dataclass(frozen=True)
class Measure:
    key: str
    label: str
    # A rate's conversations, and the inbox's filter for them. Otherwise the column to average.
    counted: Q | str
    query: str = ""
    decides: bool = False
    # 1 if more is better, -1 if less is, and 0 if it depends.
    good: int = -1


def _resolved(resolution: str) -> dict[str, Any]:
    # The quality judge may be on for only one side.
    counted = Q(conversation__resolution=resolution) & ~Q(conversation__reason=Reason.JUDGED)
    return {"counted": counted, "query": f"resolution={resolution}"}


MEASURES = (
    Measure("unresolved", "Unresolved", **_resolved(Resolution.UNRESOLVED), decides=True),
    Measure("downVoted", "Down-voted", Q(conversation__downvoted=True), "feedback=down", True),
    Measure("failed", "Failed", Q(failed=True), "outcome=failed", True),
    Measure("confirmed", "Confirmed as helped", **_resolved(Resolution.CONFIRMED), good=1),
    Measure("upVoted", "Up-voted", Q(conversation__upvoted=True), "feedback=up", good=1),
    Measure("handedOver", "Handed over", **_resolved(Resolution.HANDED_OVER), good=0),
    Measure(
        "blocked",
        "Blocked by a guardrail",
        Q(conversation__blocked=True),
        "outcome=blocked",
        good=0,
    ),
    Measure("costUsd", "Cost of a conversation", "dollars"),
    Measure("firstTokenMs", "Wait for the first word", "wait_ms"),
)


def counts(trial: Trial) -> dict[str, Counts]:
    """By side. Rates are of all its conversations, whether or not they have ended."""
    sums: dict[str, Any] = {"conversations": Count("pk")}
    for measure in MEASURES:
        if isinstance(column := measure.counted, str):
            sums[f"{measure.key}_count"] = Count(column)
            sums[f"{measure.key}_total"] = Sum(column, default=0.0)
            sums[f"{measure.key}_squares"] = Sum(F(column) * F(column), default=0.0)
        else:
            sums[f"{measure.key}_total"] = Count("pk", filter=column)
    rows = Entrant.objects.filter(trial=trial, conversation__deleted_at=None)
    found = {row["on_candidate"]: row for row in rows.values("on_candidate").annotate(**sums)}
    return {"live": dict(found.get(False, {})), "candidate": dict(found.get(True, {}))}


@dataclass(frozen=True)
class Row:
    measure: Measure
    live: Sample
    candidate: Sample

    @property
    def is_rate(self) -> bool:
        return not isinstance(self.measure.counted, str)

    @cached_property
    def interval(self) -> Interval | None:
        return statistics.compare(self.live, self.candidate, is_rate=self.is_rate)

    @property
    def word(self) -> str:
        if not (sign := self.interval and self.interval.sign):
            return ""
        return {1: "better", -1: "worse"}.get(
            sign * self.measure.good, "more" if sign > 0 else "fewer"
        )


def _sample(side: Counts, key: str) -> Sample:
    total = side.get(f"{key}_total", 0)
    count: Any = side.get(f"{key}_count", side.get("conversations", 0))
    return Sample(count, total, side.get(f"{key}_squares") or total)


class Comparison:
    def __init__(self, trial: Trial) -> None:
        self.trial = trial
        sides = trial.result or counts(trial)
        self.conversations = {name: side.get("conversations", 0) for name, side in sides.items()}
        self.rows = [
            Row(each, _sample(sides["live"], each.key), _sample(sides["candidate"], each.key))
            for each in MEASURES
        ]
        self._deciding = [row for row in self.rows if row.measure.decides]
        self.verdict = statistics.verdict([row.interval for row in self._deciding])

    @property
    def because(self) -> str:
        """The measures that make it better or worse."""
        return " and ".join(
            r.measure.label.lower() for r in self._deciding if r.word == self.verdict
        )

    @cached_property
    def still_needed(self) -> int | None:
        if self.verdict != "too_early" or self.trial.state != TrialState.RUNNING:
            return None
        pairs = [(row.live, row.candidate) for row in self._deciding]
        return statistics.still_needed(pairs, self.trial.share)


def watch() -> None:
    """Rolls back every candidate that is clearly worse."""
    for trial in Trial.objects.filter(state=TrialState.RUNNING, agent__deleted_at=None):
        if (comparison := Comparison(trial)).verdict == "worse":
            with suppress(Refusal):  # Someone ended it meanwhile.
                publishing.stop_trial(
                    trial, actor=WATCHER, worse_at=f"{comparison.because} conversations"
                )
