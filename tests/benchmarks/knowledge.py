"""Search by meaning and words in a large index, and the memory that it takes.

    git worktree add ../released ce20c5c
    python -m tests.benchmarks.knowledge FOLDER [--release ../released] [--database postgres://...]

FOLDER, and the database, are filled unless they already are: by the release, if one is given. Each
side then serves a copy, and they are asked the same questions in turns.
"""

import argparse
import itertools
import random
import re
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from tests.benchmarks.copies import copy_of
from tests.support.http import eventually, ok
from tests.support.knowledge import add_documents
from tests.support.processes import Installation

# Made-up words whose frequencies fall off as a language's do.
WORDS = [f"z{''.join(letters)}k" for letters in itertools.product("bcdfghjklmnpqr", repeat=4)]
WEIGHTS = list(itertools.accumulate(1 / (rank + 10) for rank in range(len(WORDS))))
# The model reads each of these sentences once, or it would take half an hour.
SENTENCES = [
    f"How to {verb} the {thing} {where}"
    for verb in "clean repair return order pack store measure replace insure lend".split()  # noqa: SIM905
    for thing in "tent boots stove lamp kayak jacket rope compass mattress bicycle".split()  # noqa: SIM905
    for where in ("at home", "in winter", "abroad", "after rain", "for a child", "on a budget")
]
FILTERS = {"Plain": "", "With a filter": "brand:3"}
DEFAULT_MODEL = {"GREENROOM_EMBEDDING_MODEL": ""}


def megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s+(\d+)", status)[1]) // 1024


def text(chance, length):
    return " ".join(chance.choices(WORDS, cum_weights=WEIGHTS, k=length))


def fill(options, program):
    chance = random.Random(1)

    def document(n):
        # An address is searched by its words, and left out of what the model reads.
        words, content = f"words://{text(chance, 40)}", chance.choice(SENTENCES)
        return {"objectID": str(n), "content": content, "more": words, "brand": n % 20}

    kept = {"GREENROOM_DATA_DIR": str(options.folder.resolve()), "DATABASE_URL": options.database}
    with (
        tempfile.TemporaryDirectory() as logs,
        Installation(Path(logs), program, **kept, **DEFAULT_MODEL) as site,
    ):
        server = site.wait_until_serving(site.start("serve", "--port", "0"), 600)
        for start in range(0, options.count, 1000):
            numbers = range(start, min(start + 1000, options.count))
            add_documents(server.api, [*map(document, numbers)])
        eventually(
            lambda: time.sleep(5) or not ok(server.api.get("/indices/shop"))["pending"], 3600
        )
        site.stop(server)
        site.run("sweep")


def asked(server, question, filters):
    """The milliseconds that it took, and the hits in their order."""
    body, started = {"query": question, "hitsPerPage": 5, "filters": filters}, time.perf_counter()
    hits = ok(server.api.post("/indices/shop/query", json=body))["hits"]
    assert hits
    return (time.perf_counter() - started) * 1000, [hit["objectID"] for hit in hits]


def compare(servers, count):
    chance = random.Random(2)
    sizes = {ok(server.api.get("/indices/shop"))["documents"] for server in servers.values()}
    print(f"{sizes.pop():,} passages")
    before = {side: megabytes(server) for side, server in servers.items()}
    print("| Question | Side | Median | 95th percentile | More memory |")
    for name, filters in FILTERS.items():
        answers = {side: [] for side in servers}
        for turn in range(count + 1):
            question = f"{chance.choice(SENTENCES).replace('How to', 'Can I')} {text(chance, 3)}?"
            for side in sorted(servers, reverse=bool(turn % 2)):
                answers[side].append(asked(servers[side], question, filters))
        medians, hits = {}, {}
        for side, server in servers.items():
            # The first question loads the model and the vectors.
            times, hits[side] = zip(*answers[side][1:], strict=True)
            medians[side], p95 = statistics.median(times), statistics.quantiles(times, n=20)[-1]
            more = megabytes(server) - before[side]
            print(f"| {name} | {side} | {medians[side]:.0f} ms | {p95:.0f} ms | {more} MB |")
        if "Release" in servers:
            same = sum(now == then for now, then in zip(*hits.values(), strict=True))
            ratio = medians["Now"] / medians["Release"]
            print(f"{name}: {ratio:.2f} of the time, and the same hits for {same} of {count}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--release", type=Path, help="a checkout of it")
    parser.add_argument("--database", default="")
    parser.add_argument("--count", type=int, default=100_000, help="of passages")
    parser.add_argument("--questions", type=int, default=100)
    options = parser.parse_args()
    programs = {"Now": None}
    if options.release:
        programs["Release"] = [sys.executable, str(options.release.resolve() / "manage.py")]
    if not any(options.folder.glob("*")):
        fill(options, programs.get("Release"))

    with ExitStack() as stack:
        servers = {}
        for side, program in programs.items():
            site = stack.enter_context(copy_of(options, program, **DEFAULT_MODEL))
            servers[side] = site.wait_until_serving(site.start("serve", "--port", "0"), 600)
        time.sleep(30)  # for the sweep with which each starts
        compare(servers, options.questions)


if __name__ == "__main__":
    main()
