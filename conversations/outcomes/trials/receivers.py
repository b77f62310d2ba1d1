from typing import Any

from django.dispatch import receiver

from agents.releases import publishing
from agents.releases.models import Trial, TrialState
from conversations.outcomes.trials import comparing
from conversations.outcomes.trials.models import Entrant
from conversations.records.privacy import sweep
from dashboard.app_settings import retention
from dashboard.storage.batches import ids_of, in_batches


@receiver(publishing.trial_ended)
def _keep_the_result(trial: Trial, **_: Any) -> None:
    trial.result = comparing.counts(trial)
    trial.save(update_fields=["result"])


@receiver(retention.changed)
def _note_what_goes_unread(**_: Any) -> None:
    """Privacy mode takes the words of conversations that analysis has not finished with."""
    if retention.current().private:
        running = Entrant.objects.filter(trial__state=TrialState.RUNNING)
        running.filter(resolution=None, conversation__resolution=None).update(unread=True)


@receiver(sweep.tidying)
def _remove_entrants(**_: Any) -> None:
    """The rest go with their conversations, which an ended trial's figures still open."""
    ended = Entrant.objects.filter(conversation=None).exclude(trial__state=TrialState.RUNNING)
    for batch in in_batches(ids_of(ended), 5000):
        Entrant.objects.filter(pk__in=batch).delete()
