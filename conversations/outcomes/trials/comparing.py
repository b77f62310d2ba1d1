"""How a trial's two sides stand."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet, Sum

from agents.releases import publishing
from agents.releases.models import Trial, TrialState
from conversations.models import Conversation
from conversations.outcomes.trials import statistics
from conversations.outcomes.trials.measures import (
    GROUPS,
    LEARNED,
    MEASURES,
    SIDES,
    Measure,
    entrants,
)
from conversations.outcomes.trials.models import Entrant
from conversations.outcomes.trials.statistics import Interval, Sample
from dashboard.app_settings import retention
from dashboard.errors import Refusal

WATCHER = "Greenroom"
Counts = dict[str, Any]
# So many verdicts on the candidate teach the classifier how that version words a failure.
_TEACHING_VERDICTS = 20


def counts(trial: Trial) -> dict[str, Counts]:
    """By side. Rates are of all its conversations, whether or not they have ended."""
    return _counts_of(entrants(trial))


def counts_in_the_inbox(trial: Trial) -> dict[str, Counts]:
    """As `counts`, of those that can be opened now."""
    kept = Conversation.objects.visible(retention.current()).filter(pk=OuterRef("conversation"))
    return _counts_of(entrants(trial).filter(Exists(kept)))


def _counts_of(rows: QuerySet[Entrant]) -> dict[str, Counts]:
    has_verdict = Q(conversation__correction__isnull=False)
    sums: dict[str, Any] = {
        "conversations": Count("pk"),
        "verdicts": Count("pk", filter=has_verdict),
        "learned": Count("pk", filter=LEARNED & ~has_verdict),
    }
    for measure in (*GROUPS, *MEASURES):
        if isinstance(column := measure.counted, str):
            sums[f"{measure.key}_count"] = Count(column)
            sums[f"{measure.key}_total"] = Sum(column, default=0.0)
            sums[f"{measure.key}_squares"] = Sum(F(column) * F(column), default=0.0)
        else:
            sums[f"{measure.key}_total"] = Count("pk", filter=column)
    found = {row["on_candidate"]: row for row in rows.values("on_candidate").annotate(**sums)}
    return {"live": dict(found.get(False, {})), "candidate": dict(found.get(True, {}))}


@dataclass(frozen=True)
class Row:
    measure: Measure
    live: Sample
    candidate: Sample
    # How many more of each side's conversations may yet count.
    unknown: tuple[int, int] = (0, 0)

    @property
    def is_rate(self) -> bool:
        return not isinstance(self.measure.counted, str)

    @cached_property
    def interval(self) -> Interval | None:
        if any(self.unknown):
            return statistics.allowing_for(self.live, self.candidate, self.unknown)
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


def _with_unhelped(side: Counts) -> Counts:
    """A result that 0.2.0 stored has only the two parts."""
    parts = side.get("unresolved_total", 0) + side.get("handedOver_total", 0)
    return {"unhelped_total": parts, **side}


class Comparison:
    def __init__(self, trial: Trial) -> None:
        self.trial = trial
        stored = trial.result or counts(trial)
        # A result that 0.2.0 stored does not say how many had been judged.
        self.knows_unjudged = all("pending_total" in side for side in stored.values() if side)
        live, candidate = sides = [_with_unhelped(stored[name]) for name in SIDES]
        self.conversations, self.pending, self.unread = (
            {name: side.get(key, 0) for name, side in zip(SIDES, sides, strict=True)}
            for key in ("conversations", "pending_total", "unread_total")
        )
        unjudged = tuple(self.pending[name] + self.unread[name] for name in SIDES)
        self.rows = [
            Row(
                each,
                _sample(live, each.key),
                _sample(candidate, each.key),
                unjudged if each.key == "unhelped" else (0, 0),
            )
            for each in MEASURES
        ]
        self._deciding = [row for row in self.rows if row.measure.decides]
        self.verdict = statistics.led_by_first([row.interval for row in self._deciding])
        if not self.knows_unjudged:
            self._keep_the_verdict_shown()
        elif self.verdict == "too_early" and self._is_unreadable():
            self.verdict = "cannot_judge"
        self.verdicts_needed = self._verdicts_needed(live, candidate)
        if self.verdicts_needed:
            self.verdict = "cannot_judge"

    def _verdicts_needed(self, live: Counts, candidate: Counts) -> int:
        """The classifier knows the live version's wording, and may simply miss the candidate's failures."""
        if self.verdict != "better" or not (learned := live.get("learned")):
            return 0
        row = self._deciding[0]
        without = replace(row, live=statistics.rate(row.live.total - learned, row.live.count))
        if without.interval and without.interval.sign < 0:
            return 0
        return max(0, _TEACHING_VERDICTS - int(candidate.get("verdicts", 0)))

    def _keep_the_verdict_shown(self) -> None:
        """0.2.0 went by unresolved conversations. Its rollbacks stand, and none is newly better."""
        then = [r for r in self.rows if r.measure.key in {"unresolved", "downVoted", "failed"}]
        shown = statistics.verdict([row.interval for row in then])
        if shown == "worse" or (self.verdict == "better" and shown != "better"):
            self.verdict, self._deciding = shown, then

    def _is_unreadable(self) -> bool:
        """So much goes unread that more of the same would settle nothing."""
        if self.trial.state == TrialState.RUNNING and retention.current().private:
            return True
        total = sum(self.conversations.values())
        return bool(sum(self.unread.values()) > statistics.WORTH_KNOWING * total)

    @property
    def because(self) -> str:
        """The measures that make it better or worse."""
        sign = {"worse": 1, "better": -1}.get(self.verdict)
        clear = (row for row in self._deciding if row.interval and row.interval.sign == sign)
        return " and ".join(row.measure.label.lower() for row in clear)

    @cached_property
    def still_needed(self) -> int | None:
        """0 when there are enough, and they have only to be judged."""
        if self.verdict != "too_early" or self.trial.state != TrialState.RUNNING:
            return None
        pairs = [(row.live, row.candidate) for row in self._deciding]
        as_known = statistics.led_by_first([statistics.compare(*pair) for pair in pairs])
        if as_known != "too_early" and any(self.pending.values()):
            return 0
        return statistics.still_needed(pairs, self.trial.share)


def watch() -> None:
    """Rolls back every candidate that is clearly worse."""
    for trial in Trial.objects.filter(state=TrialState.RUNNING, agent__deleted_at=None):
        if (comparison := Comparison(trial)).verdict == "worse":
            with suppress(Refusal):  # Someone ended it meanwhile.
                publishing.stop_trial(
                    trial, actor=WATCHER, worse_at=f"{comparison.because} conversations"
                )
