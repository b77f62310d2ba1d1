from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import CommandError

from agents.finding import find_agent
from conversations.records.imports import importing
from dashboard.jobs import running
from dashboard.jobs.commands import require_done
from dashboard.upkeep.commands import ACTOR, GreenroomCommand


class Command(GreenroomCommand):
    help = "Reads a JSON or JSON Lines export, Greenroom's or Agent Studio's, keeping its dates."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("agent_id")
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, agent_id: str, file: Path, **options: Any) -> None:
        agent = find_agent(agent_id)
        if not file.is_file():
            raise CommandError(f"There is no file at {file}.")
        job = running.run_here(
            "import_conversations",
            importing.title(agent),
            actor=ACTOR,
            agent=str(agent.pk),
            path=str(file.absolute()),
        )
        self.stdout.write("\n".join(importing.summary(job)))
        require_done(job)
        if job.data.get("failed"):
            raise CommandError("Some records could not be read.")
