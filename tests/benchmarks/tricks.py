"""What each way round a library saves, beside the usual way in the same run.

python -m tests.benchmarks.tricks [--release FOLDER]
"""

import argparse
import asyncio
import os
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median

import django

from tests.benchmarks import streaming, targets
from tests.support.processes import ROOT, Installation

WITHOUT = {"Without the API's own handler": "api_handler", "Without the shortcut": "shortcut"}
ROUNDS, ONE_BY_ONE = 5, 2


def whole_answers(stack, release):
    model = stack.enter_context(targets.helper("Model", "paced_model"))
    without = [sys.executable, "-m", "tests.benchmarks.without"]
    programs = {name: ([*without, trick], ROOT) for name, trick in WITHOUT.items()}
    if release:
        programs["The other release"] = [sys.executable, str(release / "manage.py")], release
    programs["Greenroom"] = None, ROOT
    contenders = []
    for name, (program, source) in programs.items():
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        installation = stack.enter_context(Installation(folder, program, PYTHONPATH=str(source)))
        contenders.append(targets.greenroom(name, installation, installation.serve(), model, 10))
    asyncio.run(streaming.compare(model, contenders, ROUNDS, ONE_BY_ONE))


def pairs():
    """Each use of `storage.direct` and `storage.turn_writes`, and the same through the ORM."""
    from agents.finding import find_agent
    from agents.models import Agent
    from conversations.models import Conversation, Message
    from conversations.records import transcripts
    from dashboard.app_settings import retention
    from dashboard.storage import direct, turn_writes

    agent, rule = Agent.objects.exclude(live_version=None).first(), retention.current()
    many = list(Conversation.objects.order_by("pk"))
    one, rows = many[0], Conversation.objects.filter(pk=many[0].pk)

    def turn():
        return [Message(conversation=many[-1], role=role) for role in ("user", "assistant")]

    yield "Find one row", lambda: direct.find(Conversation, "id = %s", one.pk), rows.get
    yield (
        "Find an agent, its version and its provider",
        lambda: find_agent(str(agent.pk)),
        lambda: Agent.objects.select_related("live_version__provider").get(pk=agent.pk),
    )
    yield (
        f"Read {len(many)} conversations",
        lambda: direct.fetch(Conversation.objects.all()),
        lambda: list(Conversation.objects.all()),
    )
    yield (
        "Read their messages and votes",
        lambda: transcripts.by_conversation(many, rule),
        lambda: list(Message.objects.filter(conversation__in=many).select_related("feedback")),
    )
    yield (
        "Update one row",
        lambda: turn_writes.update(Conversation, one.pk, title="t", failed=False),
        lambda: Conversation.objects.filter(pk=one.pk).update(title="t", failed=False),
    )
    yield (
        "Insert two messages",
        lambda: turn_writes.insert(turn()),
        lambda: Message.objects.bulk_create(turn()),
    )


def statements(stack):
    installation = Installation(Path(stack.enter_context(tempfile.TemporaryDirectory())))
    installation.run("migrate")
    installation.run("demo")
    os.environ.update(installation.environment, DJANGO_SETTINGS_MODULE="dashboard.settings")
    django.setup()
    stack.enter_context(django.db.transaction.atomic())

    def cpu(work):
        started = time.process_time()
        for _ in range(20):
            work()
        return (time.process_time() - started) / 20

    print("| Statement | Direct | ORM | Ratio |")
    for name, *ways in pairs():
        ours, usual = map(median, zip(*([*map(cpu, ways)] for _ in range(ROUNDS)), strict=True))
        print(f"| {name} | {ours * 1000:.2f} ms | {usual * 1000:.2f} ms | {ours / usual:.2f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="a checkout to measure beside this one")
    options = parser.parse_args()
    with ExitStack() as stack:
        whole_answers(stack, options.release)
    with ExitStack() as stack:
        statements(stack)


if __name__ == "__main__":
    main()
