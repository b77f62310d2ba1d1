from typing import Any

from django.dispatch import receiver

from agents.releases import publishing
from agents.releases.models import Trial, TrialState
from conversations.outcomes.trials import comparing
from conversations.outcomes.trials.models import Entrant
from conversations.records.privacy import sweep
from dashboard.storage.batches import ids_of, in_batches


@receiver(publishing.trial_ended)
def _keep_the_result(trial: Trial, **_: Any) -> None:
    trial.result = comparing.counts(trial)
    trial.save(update_fields=["result"])


@receiver(sweep.tidying)
def _remove_entrants(**_: Any) -> None:
    for batch in in_batches(ids_of(Entrant.objects.exclude(trial__state=TrialState.RUNNING)), 5000):
        Entrant.objects.filter(pk__in=batch).delete()
