from datetime import timedelta

from django.core.management import call_command
from django.utils import timezone

from conversations.insights.models import Totals, TurnUsage


def test_a_turns_own_figures_go_after_a_month(agent):
    for _ in range(2):
        agent.ask("Hi")
    old, new = TurnUsage.objects.all()
    TurnUsage.objects.filter(pk=old.pk).update(started_at=timezone.now() - timedelta(days=31))

    call_command("sweep")

    assert list(TurnUsage.objects.all()) == [new]
    assert Totals.objects.get().answers == 2
