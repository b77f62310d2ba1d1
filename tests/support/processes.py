"""Greenroom as an operator runs it: a real process with its own data folder."""

import os
import re
import signal
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

import httpx2

from tests.support.http import ADMIN_KEY, PASSWORD, Api, Visitor, eventually

ROOT = Path(__file__).parents[2]
MANAGE, DATABASE = str(ROOT / "manage.py"), "greenroom.sqlite3"


@cache
def _migrated():
    """Migrating takes seconds. The tests of a built package, and of commands, still start from nothing."""
    with tempfile.TemporaryDirectory() as folder:
        empty = Installation(Path(folder))
        empty.run("migrate")
        return (empty.data / DATABASE).read_bytes()


class Installation:
    def __init__(self, folder, program=None, **environment):
        self.folder = folder
        self.data = folder / "data"
        self.program = program or [sys.executable, MANAGE]
        inherited = {
            k: v for k, v in os.environ.items() if not k.startswith(("GREENROOM_", "DJANGO_"))
        }
        self.environment = {
            **inherited,
            "DATABASE_URL": "",
            "GREENROOM_DATA_DIR": str(self.data),
            "GREENROOM_ADMIN_API_KEY": ADMIN_KEY,
            "GREENROOM_EMBEDDING_MODEL": "off",
            "GREENROOM_PASSWORD": PASSWORD,
            **environment,
        }
        self.processes = []

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()

    def refusal(self, *arguments, **environment):
        result = self.run(*arguments, check=False, **environment)
        assert (result.returncode, "Traceback" in result.stderr) == (1, False), result.stderr
        return result.stderr

    def run(self, *arguments, check=True, **environment):
        result = subprocess.run(
            [*self.program, *map(str, arguments)],
            env=self.environment | environment,
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=1800,
        )
        assert not check or result.returncode == 0, result.stderr
        return result

    def start(self, *arguments):
        log = self.folder / f"{len(self.processes)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [*self.program, *map(str, arguments)],
                env=self.environment,
                cwd=self.folder,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        process.output = log.read_text
        self.processes.append(process)
        return process

    def serve(self, *arguments):
        if self.program[-1] == MANAGE and not (
            self.environment["DATABASE_URL"] or self.data.exists()
        ):
            self.data.mkdir(mode=0o700)
            (self.data / DATABASE).write_bytes(_migrated())
        return self.wait_until_serving(self.start("serve", "--port", "0", *arguments))

    def wait_until_serving(self, process, seconds=90):
        def announced():
            assert process.poll() is None, process.output()
            return re.search(r"is at (http://\S+)/ ", process.output())

        process.url = self.url = eventually(announced, seconds)[1]
        assert httpx2.get(f"{process.url}/healthz", timeout=60).status_code == 200
        process.api = self.api = Api(process.url)
        return process

    def admin(self, exists=False):
        if not exists:
            self.run("create-user", "admin@example.com", "--role", "admin")
        visitor = Visitor(self.url)
        assert visitor.sign_in("admin@example.com").status_code == 302
        return visitor

    def stop(self, process):
        process.terminate()
        assert process.wait(60) == 0

    def kill(self, process):
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def close(self):
        for process in self.processes:
            if process.poll() is None:
                self.kill(process)


def rows(installation, sql):
    with closing(sqlite3.connect(installation.data / "greenroom.sqlite3", timeout=30)) as database:
        return [row[0] for row in database.execute(sql)]
