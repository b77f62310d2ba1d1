"""One server on SQLite, when things go wrong around it."""

import os
import signal
import subprocess
import threading
from pathlib import Path

import pytest

from tests.support import needs
from tests.support.http import Agent, streamed_text
from tests.support.inbox import all_matching, download, finished_page, open_dialog, titles

pytestmark = pytest.mark.database_independent


@pytest.mark.parametrize("workers", [1, 2])
def test_sigterm_lets_a_stream_finish_and_stops_cleanly(installation, model, workers):
    server = installation.serve("--workers", workers)
    gate = threading.Event()
    model.will("Begun", gate, " and finished")
    _, rest = server.api.agent(server.api.provider(model)).open("Hi", until="Begun")

    server.send_signal(signal.SIGTERM)
    threading.Timer(1, gate.set).start()

    assert "and finished" in "".join(rest)
    assert server.wait(30) == 0
    assert server.output().endswith("Greenroom has stopped.\n")


def test_a_kill_in_mid_stream_keeps_the_question_and_marks_the_answer(installation, model):
    server = installation.serve()
    agent = server.api.agent(server.api.provider(model))
    model.will("Begun", threading.Event())
    stream = agent.open("Is it in stock?", id="killed", until="Begun")

    installation.kill(server)
    stream[0].close()

    agent = Agent(installation.serve().api, agent.id)
    assert agent.said("killed")[0] == "Is it in stock?"
    assert titles(installation.admin(), outcome="interrupted") == ["Is it in stock?"]
    assert streamed_text(agent.ask("Is it in stock?", id="killed")) == "Hello there."


def test_a_full_disk_fails_an_export_clearly_and_leaves_chats_working(installation, model):
    own_mounts = [needs.program("unshare", "unshare"), "--map-root-user", "--mount"]
    needs.require(subprocess.run([*own_mounts, "true"]).returncode == 0, "user namespaces")
    installation.run("demo", "--conversations", 3000)
    installation.run("create-user", "admin@example.com", "--role", "admin")
    onto_a_small_disk = 'mv data seed && mkdir data && mount -t tmpfs -o size=100m tmpfs data && cp -r seed/. data && exec "$@"'
    installation.program = [*own_mounts, "sh", "-c", onto_a_small_disk, "sh", *installation.program]
    server = installation.serve()
    admin, agent = installation.admin(exists=True), server.api.agent(server.api.provider(model))
    export = open_dialog(admin, "export", all_matching(admin))
    disk = Path(f"/proc/{server.pid}/root{installation.data}")
    space = os.statvfs(disk)
    (disk / "ballast").write_bytes(bytes(space.f_bavail * space.f_frsize - 4 * 2**20))

    job = export(format="json").headers["Location"]

    assert "The disk is full" in finished_page(admin, job)
    assert list(disk.glob("files/exports/*/*")) == []
    assert streamed_text(agent.ask("Hi", id="after")) == "Hello there."
    (disk / "ballast").unlink()
    admin.submit(f"{job}retry/")
    ids = [row["id"] for row in download(admin, job).json()]
    assert len(ids) == len(set(ids)) == 3000
