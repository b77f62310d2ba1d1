from datetime import timedelta

from django.core.management import call_command
from django.utils import timezone

from conversations.improving.rehearsals.models import Rehearsal, RehearsedTurn
from conversations.outcomes.insights.models import Totals, TurnUsage
from conversations.records.privacy.models import Receipt
from dashboard.audit.models import Entry
from tests.support.inbox import run_jobs
from tests.support.rehearsals import add_check, results


def test_a_turns_own_figures_go_after_a_month(agent):
    for _ in range(2):
        agent.ask("Hi")
    old, new = TurnUsage.objects.all()
    TurnUsage.objects.filter(pk=old.pk).update(started_at=timezone.now() - timedelta(days=31))

    call_command("sweep")

    assert list(TurnUsage.objects.all()) == [new]
    assert Totals.objects.get().answers == 2


def test_the_audit_log_and_receipts_go_after_their_years(api, settings):
    settings.AUDIT_YEARS = 2
    for name, days in (("ann", 740), ("bob", 720)):
        api.delete(f"/user-data/{name}")
        run_jobs()
        recent, then = timezone.now() - timedelta(days=1), timezone.now() - timedelta(days=days)
        Entry.objects.filter(created_at__gt=recent).update(created_at=then)
        Receipt.objects.filter(completed_at__gt=recent).update(completed_at=then)
    bobs = Receipt.objects.latest("created_at")

    call_command("sweep")

    assert list(Receipt.objects.all()) == [bobs]
    assert [entry.subject for entry in Entry.objects.all()] == [f"receipt {bobs}"]


def test_old_rehearsals_go_but_for_the_latest_and_the_last_run_of_the_checks(agent):
    add_check(agent, ("contains", "Hello"))
    assert results(agent) == results(agent) == ["passed"]
    last_run = Rehearsal.objects.first()
    later = [Rehearsal.objects.create(agent_id=agent.id) for _ in range(22)]
    old = timezone.now() - timedelta(days=91)
    Rehearsal.objects.exclude(pk=later[0].pk).update(created_at=old)

    call_command("sweep")

    assert set(Rehearsal.objects.all()) == {last_run, later[0], *later[2:]}
    assert RehearsedTurn.objects.get().rehearsal == last_run
    assert results(agent, run=False) == ["passed"]
