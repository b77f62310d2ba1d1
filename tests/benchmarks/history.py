"""The time and memory that an import of a helpdesk's tickets takes.

python -m tests.benchmarks.history [--tickets 100000] [--file EXPORT]

Without a file, it makes a Zendesk export in which each ticket has six comments, of which three are kept.
"""

import argparse
import json
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from tests.support import helpdesks
from tests.support.model_server import ModelServer
from tests.support.processes import Installation


def megabytes(pid):
    """Of the command, and of the process that reads the file for it."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    pages = [int(Path(f"/proc/{each}/statm").read_text().split()[1]) for each in (pid, *children)]
    return pages[0] / 256, sum(pages[1:]) / 256


def write(file, count):
    with file.open("w") as lines:
        for n in range(count):
            ticket = helpdesks.zendesk(n, f"Order {n} has not come. " * 8, f"{n}@example.com")
            print(json.dumps(ticket), file=lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tickets", type=int, default=100_000)
    parser.add_argument("--file", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if not (file := options.file):
            write(file := Path(folder) / "tickets.json", options.tickets)
        with Installation(Path(folder)) as installation:
            server = installation.serve()
            agent = server.api.agent(server.api.provider(ModelServer()))
            installation.stop(server)
            began, sizes = time.monotonic(), []
            process = installation.start("import-conversations", agent.id, file, "--history")
            while process.poll() is None:
                with suppress(OSError):
                    sizes.append(megabytes(process.pid))
                time.sleep(0.5)
            print(process.output())
            print(f"{file.stat().st_size / 2**20:.0f} MB in {time.monotonic() - began:.0f} s")
    print("| Share of the time | Most memory so far: command | Reader |")
    for share in (10, 50, 100):
        command, reader = map(max, zip(*sizes[: len(sizes) * share // 100 + 1], strict=True))
        print(f"| {share}% | {command:.0f} MB | {reader:.0f} MB |")


if __name__ == "__main__":
    main()
