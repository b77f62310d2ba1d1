"""A release's million conversations: upgrading them, and exporting and deleting them then and now.

    git worktree add ../released 914aea7
    python -m tests.benchmarks.million ../released FOLDER [--database postgres://.../DATABASE]

The release fills FOLDER, and the database, unless it already has. Each side works on a copy.
"""

import argparse
import re
import shutil
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import psycopg

from tests.benchmarks.inbox import act, finished, under_traffic
from tests.support.model_server import ModelServer
from tests.support.processes import Installation

# After an upgrade, jobs index and analyse the old conversations once. The release has no such
# work, so it is held back. While one analysis is running, no other starts.
HOLD_BACK = """
from dashboard.jobs.models import Job
Job.objects.filter(finished_at=None).delete()
Job.objects.create(kind="analyse", state="running", lease_until="2100-01-01T00:00Z")
"""
THE_SAMPLES = """
from conversations.models import Conversation
print(*Conversation.objects.values_list("agent", "pk").latest("pk"))
"""


@contextmanager
def copy_of(options, program, **environment):
    server, _, name = options.database.rpartition("/")
    copy = f"{name}_copy_{'then' if program else 'now'}"

    def administer(statement):
        if name:
            with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
                connection.execute(statement)

    administer(f"CREATE DATABASE {copy} TEMPLATE {name} STRATEGY file_copy")
    try:
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(options.folder, Path(folder) / "data")
            url = name and f"{server}/{copy}"
            with Installation(
                Path(folder), program, DATABASE_URL=url, **environment
            ) as installation:
                yield installation
    finally:
        administer(f"DROP DATABASE IF EXISTS {copy} WITH (FORCE)")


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
    installation.run("shell", "-c", HOLD_BACK)


def export_and_delete(name, installation):
    agent, count = installation.run("shell", "-v0", "-c", THE_SAMPLES).stdout.split()
    selection = {"all": 1, "upto": count, "filter": f"agent={agent}"}
    server = installation.serve()
    admin, times = installation.admin(), {}
    admin.timeout = 1800
    chatting = server.api.agent(server.api.provider(ModelServer()), config={"useCache": False})
    chatting.ask("Hi", stream=False)  # The provider's SDK is no part of the job's memory.
    time.sleep(20)

    def run(action, **fields):
        job, asked = act(admin, action, selection, **fields)
        times[f"{action.title()} request"] = asked
        print(f"The request took {asked:.2f} s.", flush=True)
        page = finished(admin, job)
        [counted] = {int(n.replace(",", "")) for n in re.findall(r"([\d,]+) conversations", page)}
        assert counted > 0.99 * int(count), page  # A few may have expired.

    for action, fields in {
        "export": {"format": "jsonl"},
        "delete": {"confirmation": "delete"},
    }.items():
        began = time.monotonic()
        under_traffic(f"{action.title()}, {name}", server, chatting, partial(run, action, **fields))
        times[action.title()] = time.monotonic() - began
    return times


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="a checkout of it")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--database", default="")
    parser.add_argument("--count", type=int, default=1_000_000)
    options = parser.parse_args()
    release = [sys.executable, str(options.release.resolve() / "manage.py")]
    if not options.folder.exists():
        filled = {"GREENROOM_DATA_DIR": str(options.folder.resolve())}
        with Installation(Path.cwd(), release, DATABASE_URL=options.database, **filled) as first:
            first.run("demo", "--conversations", options.count)

    print("| Job | Time | Added memory | Completions served | Median | Slowest |")
    with copy_of(options, None) as installation:
        upgrade(installation, release)
        now = export_and_delete("now", installation)
    with copy_of(options, release) as installation:
        then = export_and_delete("release", installation)
    print("| | Release | Now | Times as fast |")
    for name in now:
        print(f"| {name} | {then[name]:.1f} s | {now[name]:.1f} s | {then[name] / now[name]:.1f} |")


if __name__ == "__main__":
    main()
