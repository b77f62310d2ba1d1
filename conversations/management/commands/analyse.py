from argparse import ArgumentParser
from typing import Any

from agents.finding import find_agent
from conversations.improving.analysis import analysing
from conversations.models.topic import Topic
from conversations.outcomes.helped import agreement
from conversations.outcomes.learning import learning
from dashboard.jobs.commands import progress_shown, require_done
from dashboard.language.text import counted
from dashboard.upkeep.commands import ACTOR, GreenroomCommand


class Command(GreenroomCommand):
    help = (
        "Learns from an agent's verdicts, gives its conversations their resolution and topic now, "
        "and returns when done."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("agent_id")

    def handle(self, *args: Any, agent_id: str, **options: Any) -> None:
        agent = find_agent(agent_id)
        with progress_shown(self.stdout.write, actor=ACTOR):
            require_done(job := analysing.run_now(agent.pk, actor=ACTOR))
            require_done(learning.run_now(agent.pk, actor=ACTOR))
            if agent.conversations.filter(analysis=None, deleted_at=None).exists():
                require_done(analysing.run_now(agent.pk, actor=ACTOR))
        topics = Topic.objects.standing().filter(agent=agent).count()
        self.stdout.write(
            f"Analysed {counted(job.data.get('conversations', 0), 'conversation')}. "
            f"“{agent}” has {counted(topics, 'topic')}."
        )
        for sentence in agreement.sentences(agent):
            self.stdout.write(sentence)
        if problem := job.data.get("problem"):
            self.stdout.write(problem)
