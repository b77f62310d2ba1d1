import getpass
import os
import re
import sys
import tempfile
from argparse import ArgumentParser
from typing import Any
from uuid import UUID

from asgiref.sync import async_to_sync
from django.conf import settings
from django.core.files import File
from django.core.management import CommandError

from agents.models import Agent
from conversations.records.imports import importing
from conversations.records.moving_in import copying
from conversations.records.moving_in.studio import Raw, Studio
from dashboard.errors import Refusal
from dashboard.jobs import running, uploads
from dashboard.jobs.commands import progress_shown
from dashboard.jobs.models import State
from dashboard.language.text import counted
from dashboard.outbound.addresses import check_url
from dashboard.upkeep.commands import ACTOR, GreenroomCommand

KEY = "GREENROOM_SOURCE_API_KEY"


class Command(GreenroomCommand):
    help = (
        "Copies an Agent Studio application's agents and conversations. Its key, with the settings "
        f"and logs ACLs, comes from {KEY} or a prompt. It is safe to run again."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("app_id")
        parser.add_argument("--url", help="the application's host, if it is not Algolia's")

    def handle(self, *args: Any, app_id: str, url: str | None, **options: Any) -> None:
        key = os.environ.get(KEY) or (
            getpass.getpass("Its API key: ") if sys.stdin.isatty() else ""
        )
        if not (re.fullmatch(r"[!-~]+", key.strip()) and re.fullmatch(r"[\w-]+", app_id, re.ASCII)):
            raise CommandError(f"Give the application's ID, and its API key in {KEY}.")
        try:
            host = check_url(url or f"https://{app_id}.algolia.net").removesuffix("/agent-studio/1")
        except ValueError as error:
            raise CommandError(f"--url: {error}") from None
        self.studio, self.failed = Studio(host, app_id, key.strip()), 0

        providers, agents = (
            async_to_sync(self.studio.every)(path) for path in ("providers", "agents")
        )
        needed = [note for each in providers for note in copying.provider(each)]
        for position, theirs in enumerate(agents, 1):
            self.stdout.write(f"{position} of {len(agents)}: “{theirs['name']}”")
            needed += [f"“{theirs['name']}”: {note}" for note in self._move(theirs)]
        if app_id.lower() != settings.APP_ID.lower():
            needed.append(
                f"Your apps send the application ID {app_id}, and this server expects "
                f"{settings.APP_ID}. Set GREENROOM_APP_ID={app_id}, or change the ID in the apps."
            )
        if needed:
            self.stdout.write(
                "\n".join(["", "What needs a person:", *(f"- {note}" for note in needed)])
            )
        if self.failed:
            raise CommandError(
                f"{counted(self.failed, 'agent')} did not arrive whole. Run it again."
            )

    def _move(self, theirs: Raw) -> list[str]:
        pk, notes = UUID(theirs["id"]), []
        try:
            if not Agent._base_manager.filter(pk=pk).exists():
                listed = async_to_sync(self.studio.read)(f"agents/{pk}/allowed-domains")
                domains = [each["domain"] for each in listed.get("domains") or []]
                notes = copying.agent(theirs, domains, actor=ACTOR)
            if (ours := Agent.objects.filter(pk=pk).first()) is None:
                self.stdout.write("  It has been deleted here, and is left out.")
                return []
            notes += copying.still_needed(ours, theirs)
            self._move_conversations(ours)
        except Refusal as refusal:
            self.failed += 1
            notes.append(refusal.message)
        return notes

    def _move_conversations(self, agent: Agent) -> None:
        with tempfile.TemporaryFile() as file:
            async_to_sync(self.studio.download)(f"agents/{agent.pk}/conversations/export", file)
            # As an upload, so that a worker can finish the job if this command is killed.
            source = {"agent": str(agent.pk), "upload": uploads.keep(File(file))}
        with progress_shown(lambda line: self.stdout.write(f"  {line}"), actor=ACTOR):
            job = running.run_here(
                "import_conversations",
                importing.title(agent),
                actor=ACTOR,
                may_be_empty=True,
                **source,
            )
        self.stdout.write("\n".join(f"  {line}" for line in importing.summary(job)))
        if job.state != State.DONE or job.data.get("failed"):
            raise Refusal(job.error or "Some of its conversations could not be read.")
