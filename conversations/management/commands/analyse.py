from argparse import ArgumentParser
from typing import Any

from agents.finding import find_agent
from conversations.improving.analysis import analysing
from conversations.models.topic import Topic
from dashboard.jobs.commands import progress_shown, require_done
from dashboard.language.text import counted
from dashboard.upkeep.commands import ACTOR, GreenroomCommand


class Command(GreenroomCommand):
    help = "Gives an agent's conversations their resolution and topic now, and returns when done."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("agent_id")

    def handle(self, *args: Any, agent_id: str, **options: Any) -> None:
        agent = find_agent(agent_id)
        with progress_shown(self.stdout.write, actor=ACTOR):
            job = analysing.run_now(agent.pk, actor=ACTOR)
        require_done(job)
        topics = Topic.objects.standing().filter(agent=agent).count()
        self.stdout.write(
            f"Analysed {counted(job.data.get('conversations', 0), 'conversation')}. "
            f"“{agent}” has {counted(topics, 'topic')}."
        )
        if problem := job.data.get("problem"):
            self.stdout.write(problem)
