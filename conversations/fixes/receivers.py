from typing import Any

from django.dispatch import receiver

from agents.models import Agent
from conversations.analysis.signals import finished
from conversations.fixes.models import Fix, Gap, Proposal
from conversations.topics.models import Topic
from conversations.topics.signals import merged
from dashboard.jobs.models import Job

# The rest are diagnosed when somebody opens them.
_DIAGNOSED = 20


@receiver(finished)
def _diagnose(job: Job, **_: Any) -> None:
    # They load the engine, which would add a second to the start of every command.
    from conversations.fixes import diagnosis, outcomes, ranking

    outcomes.refresh()
    only = {"pk": job.data["agent"]} if job.data.get("agent") else {}
    for agent in Agent.objects.filter(**only):
        for entry in ranking.entries(agent, _DIAGNOSED):
            diagnosis.current(entry.case)
            job.checkpoint()


@receiver(merged)
def _follow(topic: Topic, into: Topic, **_: Any) -> None:
    from conversations.fixes import outcomes

    Gap.objects.filter(topic=topic).delete()
    Proposal.objects.filter(topic=topic).update(topic=into)
    Fix.objects.filter(topic=topic).update(topic=into)
    for fix in Fix.objects.filter(topic=into):
        outcomes.recount(fix)
