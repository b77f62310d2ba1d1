from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from agents.finding import find_agent
from conversations.improving.rehearsals import checks, replays
from dashboard.jobs import running
from dashboard.jobs.commands import require_done
from dashboard.upkeep.commands import ACTOR, GreenroomCommand


class Command(GreenroomCommand):
    help = "Runs an agent's checks against its draft, and fails if any of them does."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("agent_id")

    def handle(self, *args: Any, agent_id: str, **options: Any) -> None:
        agent = find_agent(agent_id)
        rehearsal = checks.prepare_run(agent)
        require_done(
            running.run_here(
                "rehearse", replays.title(rehearsal), actor=ACTOR, rehearsal=rehearsal.pk
            )
        )
        latest = checks.latest(agent)
        for check, turn in latest.results:
            failures = turn.failures if turn else ["It did not run."]
            # This output tends to end up in a CI log, which erasure cannot reach.
            if check.conversation_id:
                self.stdout.write(
                    f"{'FAIL' if failures else 'pass'}  {check.pk} (copied from a conversation)"
                )
            else:
                self.stdout.write(
                    "\n      ".join([f"{'FAIL' if failures else 'pass'}  {check}", *failures])
                )
        if not latest.passed:
            raise CommandError(str(latest))
        self.stdout.write(str(latest))
