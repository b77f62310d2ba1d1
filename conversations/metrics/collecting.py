"""Prometheus's metrics. They are read from the database, so any process gives them for all.

No label names an agent, a model or a user, so the number of series is fixed.
"""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime

from django.db.models import Count, Min, Sum
from django.utils import timezone
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from conversations.answering.handover import handovers
from conversations.answering.turns import load
from conversations.models import Handover, traffic
from conversations.outcomes.insights import totals
from conversations.outcomes.insights.models import Totals
from conversations.records.privacy import sweep
from dashboard.jobs.models import Job, State
from dashboard.storage.batches import streamed
from dashboard.webhooks.models import Delivery

_SECONDS = (0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


def _age(moment: datetime | None) -> float:
    return (timezone.now() - moment).total_seconds() if moment else 0


class Greenroom(Collector):
    def collect(self) -> Iterator[Metric]:
        yield from _usage()
        yield _first_token()
        yield from _work()


def _usage() -> Iterator[Metric]:
    turns = CounterMetricFamily("greenroom_turns", "Turns, by result.", labels=["source", "result"])
    tokens = CounterMetricFamily("greenroom_tokens", "Tokens, in and out.", labels=["source"])
    cost = CounterMetricFamily(
        "greenroom_cost_dollars", "Cost, where a price is known.", labels=["source"]
    )
    columns = ("answers", "errors", "cache_hits", "refused", "tokens", "cost")
    for source in map(str, traffic.PAID_FOR):
        sums = Totals.objects.filter(source=source).aggregate(*(Sum(name) for name in columns))
        answers, failed, cached, refused, used, spent = (
            float(sums[f"{n}__sum"] or 0) for n in columns
        )
        results = {"answered": answers - failed - cached, "cached": cached, "failed": failed}
        for result, count in {**results, "refused": refused}.items():
            turns.add_metric([source, result], count)
        tokens.add_metric([source], used)
        cost.add_metric([source], spent)
    yield from (turns, tokens, cost)


def _first_token() -> Metric:
    waits = Counter[str]()
    live = Totals.objects.filter(source__in=traffic.FOR_USERS)
    with streamed(live.values_list("waits", flat=True)) as days:
        for day in days:
            waits.update(day)
    seconds = [(totals.milliseconds_of(bucket) / 1000, count) for bucket, count in waits.items()]
    buckets = [(str(float(top)), sum(n for wait, n in seconds if wait <= top)) for top in _SECONDS]
    return HistogramMetricFamily(
        "greenroom_time_to_first_token_seconds",
        "Of answers to apps that a model gave. Each is known to within 5%.",
        buckets=[*buckets, ("+Inf", waits.total())],
        sum_value=sum(wait * count for wait, count in seconds),
    )


def _work() -> Iterator[Metric]:
    streams = GaugeMetricFamily("greenroom_open_streams", "In all web processes.", labels=["kind"])
    for kind, count in load.everywhere().items():
        streams.add_metric([kind], count)
    yield streams
    queued = Job.objects.filter(finished_at=None, state=State.QUEUED)
    waiting = queued.aggregate(count=Count("pk"), since=Min("created_at"))
    gauges = {
        "job_backlog": ("Jobs that have yet to start.", waiting["count"]),
        "oldest_job_age_seconds": (
            "How long the first of them has waited.",
            _age(waiting["since"]),
        ),
        "webhook_backlog": (
            "Deliveries still to be made.",
            Delivery.objects.exclude(next_try_at=None).count(),
        ),
        "users_waiting": (
            "For a person.",
            handovers.queue().filter(handover=Handover.WAITING).count(),
        ),
    }
    swept = sweep.last_run()
    age = _age(swept.finished_at) if swept else float("inf")
    gauges["last_sweep_age_seconds"] = ("Since retention was last applied.", age)
    for name, (meaning, value) in gauges.items():
        yield GaugeMetricFamily(f"greenroom_{name}", meaning, value)
