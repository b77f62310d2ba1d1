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
    help = "Reads an export of Greenroom or Agent Studio, or with --history, of a helpdesk."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("agent_id")
        parser.add_argument("file", type=Path)
        parser.add_argument(
            "--history",
            action="store_true",
            help="The file is from Zendesk, Intercom, Chatwoot, Freshdesk or Help Scout, or is a "
            "table of questions and answers. It feeds topics and rehearsals, and no figure.",
        )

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
            history=options.get("history", False),
        )
        self.stdout.write("\n".join(importing.summary(job)))
        require_done(job)
        if job.data.get("failed"):
            raise CommandError("Some records could not be read.")
