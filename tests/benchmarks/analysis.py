"""The time and memory of a first analysis, and of a later one that has little new to read.

python -m tests.benchmarks.analysis SET.json [--conversations 100000] [--database postgres://.../EMPTY_DATABASE]

The set is as for `tests.benchmarks.topics`. Each of its questions is asked many times, never twice
in the same words.
"""

import argparse
import json
import os
import random
import tempfile
import time
from pathlib import Path

from tests.benchmarks.topics import load
from tests.support.model_server import ModelServer
from tests.support.processes import Installation


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", type=Path)
    parser.add_argument("--conversations", type=int, default=100_000)
    parser.add_argument("--database", default="")
    options, chance = parser.parse_args(), random.Random(1)
    questions = [text for text, _ in json.loads(options.set.read_text())["questions"]]
    environment = {"DATABASE_URL": options.database, "GREENROOM_EMBEDDING_MODEL": ""}
    with tempfile.TemporaryDirectory() as folder, Installation(Path(folder), **environment) as site:
        server = site.serve()
        agent, stored = server.api.agent(server.api.provider(ModelServer())), 0
        site.stop(server)
        print("| Stored | New | Time | CPU | Peak memory |")
        for new in (options.conversations, 100):
            texts = [f"{chance.choice(questions)} ({stored + n})" for n in range(new)]
            load(site, agent, texts, stored)
            stored, started = stored + new, time.monotonic()
            process = site.start("analyse", agent.id)
            _, status, used = os.wait4(process.pid, 0)
            assert status == 0, process.output()
            seconds, cpu = time.monotonic() - started, used.ru_utime + used.ru_stime
            figures = f"{seconds:.0f} s | {cpu:.0f} s | {used.ru_maxrss // 1024} MB"
            print(f"| {stored:,} | {new:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
