"""The helped figure: what the signals say, corrected by spot checks."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import cycle, islice
from statistics import fmean

from django.db.models import Avg, Count

from agents.models import Agent
from conversations.models.conversation import SMALLEST_SHARE
from conversations.outcomes.helped import sample, statistics
from conversations.outcomes.helped.statistics import Check, Range

# So many checks give a range, and take a reviewer about five minutes.
ROUND = 20
# Of more conversations than this, an even part is read. With so many for each check, its error is
# small beside that of the checks themselves.
_ALWAYS_READ, _READ_PER_CHECK = 3000, 25
# Enough to tell roughly how many there are.
_GLANCED_AT = 500


@dataclass(frozen=True)
class Advice:
    """So many more checks would narrow the range to about so many points."""

    checks: int
    points: int


@dataclass(frozen=True)
class Estimate:
    checked: int
    skipped: int
    range: Range | None = None
    # The share of the conversations that no draw could have picked. The range allows for anything there.
    unreached: float = 0
    # How many more of those that were drawn have been deleted than would be by chance. So does this.
    singled_out: int = 0
    advice: Advice | None = None

    @property
    def lacking(self) -> int:
        return max(0, ROUND - self.checked)

    @property
    def percents(self) -> tuple[int, int, int]:
        """The low end, the estimate and the high end. The ends are rounded outwards."""
        assert self.range
        low, high = round(100 * self.range.low, 6), round(100 * self.range.high, 6)
        return math.floor(low), round(100 * self.range.share), math.ceil(high)

    @property
    def in_words(self) -> str:
        low, _, high = self.percents
        return f"{low}%" if low == high else f"Between {low}% and {high}%"


def estimate(agent: Agent | None, since: datetime) -> Estimate:
    """Of the finished conversations that began since then, and are still stored."""
    drawn = sample.Sample(agent, since)
    checks = drawn.checks()
    checked = sum(check.helped is not None for check in checks)
    if checked < ROUND:
        return Estimate(checked, len(checks) - checked)

    rows = sample.finished(agent).filter(created_at__gte=since)
    most = max(_ALWAYS_READ, _READ_PER_CHECK * checked)
    widest = max(draw.in_window for draw in drawn.reached)
    of_draws = part = min(1, most / widest)
    if part < 1:  # This agent or this period may have far fewer than a draw's window.
        glance = max(_GLANCED_AT / widest, SMALLEST_SHARE)
        part = min(1, most * glance / (rows.small_share(glance).count() + 1))
    reachable, guess = sample.in_any(drawn.covering()), sample.guess()
    found = rows.small_share(part).aggregate(
        count=Count("pk"),
        reachable=Count("pk", filter=reachable),
        mean_guess=Avg(guess, default=1.0),
        reachable_guess=Avg(guess, filter=reachable, default=1.0),
    )
    unreached = 1 - found["reachable"] / found["count"] if found["count"] else 0
    singled_out = _singled_out(drawn, of_draws)
    unknown = Check(None, found["reachable_guess"], fmean(check.chance for check in checks))
    within = statistics.estimate([*checks, *[unknown] * singled_out], found["reachable_guess"])
    low, high = within.low * (1 - unreached), within.high * (1 - unreached) + unreached
    share = statistics.estimate(checks, found["mean_guess"]).share
    whole = Range(min(max(share, low), high), low, high)
    advice = _advice(checks, found["reachable_guess"], whole, round(found["count"] / part))
    return Estimate(checked, len(checks) - checked, whole, unreached, singled_out, advice)


def _singled_out(drawn: sample.Sample, part: float) -> int:
    """Erasure and expiry take drawn and other conversations alike, and then bias nothing.

    Someone who deletes what they saw, or all that is unresolved, takes more of those that were drawn.
    """
    if not any((lost := drawn.lost()).values()):
        return 0
    rows = sample.finished(None).filter(created_at__gt=min(draw.since for draw in lost))
    left = rows.small_share(part).aggregate(
        **{f"of_{draw.pk}": Count("pk", filter=draw.window) for draw in lost}
    )
    excess = variance = 0.0
    for draw, count in lost.items():
        reached = drawn.reached[draw]
        others = draw.in_window - reached
        others_left = left[f"of_{draw.pk}"] / part - (reached - count)
        gone = min(max(1 - others_left / others, 0), 1) if others else 1
        excess += count - reached * gone
        variance += reached * gone * (1 - gone)
    return round(excess) if excess > 2.5 * math.sqrt(variance) else 0


def _advice(
    checks: list[Check], mean_guess: float, now: Range, conversations: int
) -> Advice | None:
    """For twice as many checks, if they went as these did."""
    answered = [check for check in checks if check.helped is not None]
    more = min(ROUND * math.ceil(len(answered) / ROUND), conversations - len(checks))
    if more <= 0:
        return None
    then = [*checks, *islice(cycle(answered), more)]
    chance = len(then) / conversations
    later = statistics.estimate([replace(check, chance=chance) for check in then], mean_guess)
    points = round(100 * later.width)
    return Advice(more, points) if points < round(100 * now.width) else None
