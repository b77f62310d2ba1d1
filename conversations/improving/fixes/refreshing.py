"""Brings Fix next up to date, at the end of each analysis."""

from agents.models import Agent
from conversations.improving.fixes import diagnosis, outcomes, ranking
from dashboard.jobs.models import Job

# The rest are diagnosed when somebody opens them.
_DIAGNOSED = 20


def refresh(job: Job) -> None:
    outcomes.refresh()
    only = {"pk": job.data["agent"]} if job.data.get("agent") else {}
    for agent in Agent.objects.filter(**only):
        for entry in ranking.entries(agent, _DIAGNOSED):
            diagnosis.current(entry.case)
            job.checkpoint()
