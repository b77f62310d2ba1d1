from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from conversations.samples import demo, preparing
from dashboard.language.text import counted
from dashboard.upkeep.commands import ACTOR, GreenroomCommand


class Command(GreenroomCommand):
    help = "Adds a sample shop agent and sample conversations. The Overview removes them."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--conversations",
            type=int,
            metavar="N",
            help=f"How many to add. Otherwise, as many as make {demo.DEFAULT_CONVERSATIONS}.",
        )

    def handle(self, *args: Any, conversations: int | None, **options: Any) -> None:
        if conversations is None:
            conversations = demo.missing()
        if conversations < 0:
            raise CommandError("--conversations must be 0 or more.")
        agent = demo.sample_agent(actor=ACTOR)
        for made in demo.add(agent, conversations):
            if made % 50_000 == 0:
                self.stdout.write(f"{made:,} so far")
        if 0 < conversations <= preparing.MOST and (
            error := preparing.run_now(agent, actor=ACTOR).error
        ):
            raise CommandError(f"The samples are added, but could not be prepared. {error}")
        self.stdout.write(
            f"Added {counted(conversations, 'sample conversation')} to “{agent}”, {agent.pk}."
        )
