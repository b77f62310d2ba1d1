"""A release's million conversations: upgrading them, their pages, and exporting and deleting them.

    git worktree add ../released ce20c5c
    python -m tests.benchmarks.million ../released FOLDER [--database postgres://.../DATABASE]

The release fills FOLDER, and the database, unless it already has. Each side works on a copy.
"""

import argparse
import sys
import time
from functools import partial
from pathlib import Path

from tests.benchmarks import large_jobs, pages
from tests.benchmarks.copies import copy_of
from tests.support.http import ok
from tests.support.model_server import ModelServer
from tests.support.processes import Installation

# Only so many are really analysed. The others are given the results of those.
ANALYSED = 3000
LEAVE_THE_REST = f"""
from conversations.models import Conversation
Conversation.objects.filter(pk__gt={ANALYSED}).update(analysis="done")
"""
SPREAD = f"""
from django.db import connection
run = connection.cursor().execute
run('''UPDATE conversations_conversation AS c
    SET resolution = o.resolution, reason = o.reason, topic_id = o.topic_id
    FROM conversations_conversation AS o WHERE o.id = c.id % {ANALYSED} + 1 AND c.id > {ANALYSED}''')
run('''INSERT INTO conversations_question
    (conversation_id, message_id, agent_id, asked_at, space, compared, like_id, in_name)
    SELECT c.id, (SELECT min(id) FROM conversations_message WHERE conversation_id = c.id),
        c.agent_id, c.created_at, 'off+w', true, c.topic_id, false
    FROM conversations_conversation AS c WHERE c.id > {ANALYSED} AND c.topic_id IS NOT NULL''')
run('UPDATE conversations_topic SET counted_at = NULL')
run('VACUUM ANALYZE' if connection.vendor == 'postgresql' else 'ANALYZE')
"""
# After an upgrade, jobs may index and analyse the old conversations once more. The release has no
# such work, so it is held back. While one analysis is running, no other starts.
HOLD_BACK = """
from dashboard.jobs.models import Job
print(*Job.objects.filter(finished_at=None).values_list("title", flat=True), sep=", ")
Job.objects.filter(finished_at=None).delete()
Job.objects.create(kind="analyse", state="running", lease_until="2100-01-01T00:00Z")
"""
THE_SAMPLES = """
from conversations.models import Conversation
print(*Conversation.objects.values_list("agent", "pk").latest("pk"))
print(Conversation.objects.exclude(user_id="").latest("pk").user_id)
"""


def samples_in(installation):
    return installation.run("shell", "-v0", "-c", THE_SAMPLES).stdout.split()


def analyse(installation):
    agent, *_ = samples_in(installation)
    for step in (LEAVE_THE_REST, SPREAD):
        installation.run("shell", "-c", step)
        installation.run("analyse", agent)


def upgrade(installation, release):
    """From telling the release to stop, until the new one answers."""
    installation.program, now = release, installation.program
    old = installation.serve()
    time.sleep(20)  # for the sweep with which it starts
    installation.program, stopped = now, time.monotonic()
    installation.stop(old)
    new = installation.wait_until_serving(installation.start("serve", "--port", "0"), 1800)
    print(f"The upgrade kept the service away for {time.monotonic() - stopped:.0f} s.", flush=True)
    installation.stop(new)


class Side:
    """A server, its admin, and an agent that is asked questions while the jobs run."""

    def __init__(self, name, installation):
        self.name, self.installation = name, installation
        self.agent, self.count, self.user = samples_in(installation)
        held = installation.run("shell", "-v0", "-c", HOLD_BACK).stdout.strip()
        print(f"{name}, held back: {held or 'nothing'}")
        self.server = installation.serve()
        self.admin, api = installation.admin(), self.server.api
        self.admin.timeout = 1800
        self.chatting = api.agent(api.provider(ModelServer()), config={"useCache": False})
        # This also loads the provider's SDK, which is no part of a job's memory.
        ok(self.chatting.ask("Do you ship to Zanzibar?", id="rare", stream=False))
        failed = {"all": 1, "upto": 10**9, "filter": "outcome=failed"}
        large_jobs.act(self.admin, "review", failed, add_label="Outage", assignee=1)

    def first(self, count):
        return {"all": 1, "upto": count, "filter": f"agent={self.agent}"}

    def timed(self, job, work):
        return large_jobs.under_traffic(f"{job}, {self.name}", self.server, self.chatting, work)

    def on_all(self, action, **fields):
        everything = self.first(self.count)
        work = partial(large_jobs.from_the_inbox, self.admin, action, everything, **fields)
        return self.timed(action.title(), work)

    def import_again(self, count):
        file = self.installation.folder / "export.jsonl"
        large_jobs.downloaded(self.admin, self.first(count), file)
        work = partial(large_jobs.import_by_command, self.installation, self.chatting, file)
        self.timed(f"Import of {count:,}", work)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="a checkout of it")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--database", default="")
    parser.add_argument("--count", type=int, default=1_000_000)
    parser.add_argument("--pages-only", action="store_true")
    options = parser.parse_args()
    release = [sys.executable, str(options.release.resolve() / "manage.py")]
    if not options.folder.exists():
        filled = {"GREENROOM_DATA_DIR": str(options.folder.resolve())}
        with Installation(Path.cwd(), release, DATABASE_URL=options.database, **filled) as first:
            first.run("demo", "--conversations", options.count)
            analyse(first)

    with copy_of(options, None) as upgraded, copy_of(options, release) as released:
        upgrade(upgraded, release)
        sides = now, then = Side("Now", upgraded), Side("Release", released)
        time.sleep(30)  # for the sweep with which each starts
        admins = {side.name: side.admin for side in sides}
        pages.compare(admins, now.server.api, now.agent, now.user)
        pages.time_fragments(now.admin)
        pages.time_with_spot_checks(now.admin, now.server.api, now.agent)
        if options.pages_only:
            return
        print(large_jobs.HEADING)
        ratio = now.on_all("export", format="jsonl") / then.on_all("export", format="jsonl")
        print(f"The export takes {ratio:.2f} of the release's time.")
        now.import_again(options.count // 10)
        typed = {"confirmation": "delete"}
        ratio = now.on_all("delete", **typed) / then.on_all("delete", **typed)
        print(f"Deleting takes {ratio:.2f} of the release's time.")


if __name__ == "__main__":
    main()
