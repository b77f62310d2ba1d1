"""Search by meaning and words at two sizes of one index, and the memory that it takes.

python -m tests.benchmarks.knowledge [--database postgres://.../EMPTY_DATABASE]
"""

import argparse
import itertools
import random
import re
import statistics
import tempfile
import time
from pathlib import Path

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
SIZES = (10_000, 100_000)


def megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s+(\d+)", status)[1]) // 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", default="")
    options, chance = parser.parse_args(), random.Random(1)

    def text(length):
        return " ".join(chance.choices(WORDS, cum_weights=WEIGHTS, k=length))

    def document(n):
        # An address is searched by its words, and left out of what the model reads.
        words = f"words://{text(40)}"
        return {
            "objectID": str(n),
            "content": chance.choice(SENTENCES),
            "more": words,
            "brand": n % 20,
        }

    def timed(api, filters):
        question = f"{chance.choice(SENTENCES).replace('How to', 'Can I')} {text(3)}?"
        body, started = (
            {"query": question, "hitsPerPage": 5, "filters": filters},
            time.perf_counter(),
        )
        assert ok(api.post("/indices/shop/query", json=body))["hits"]
        return (time.perf_counter() - started) * 1000

    environment = {"DATABASE_URL": options.database, "GREENROOM_EMBEDDING_MODEL": ""}
    print("| Passages | Question | Median | 95th percentile | More memory |")
    with tempfile.TemporaryDirectory() as folder, Installation(Path(folder), **environment) as site:
        for stored, size in itertools.pairwise((0, *SIZES)):
            api = site.serve().api
            for start in range(stored, size, 1000):
                add_documents(api, [*map(document, range(start, start + 1000))])
            eventually(
                lambda api=api: time.sleep(2) or not ok(api.get("/indices/shop"))["pending"], 3600
            )
            site.close()
            site.run("sweep")
            server = site.serve()
            ok(server.api.get("/agents"))
            before = megabytes(server)
            for name, filters in (("Plain", ""), ("With a filter", "brand:3")):
                times = [timed(server.api, filters) for _ in range(61)][1:]
                median, p95 = statistics.median(times), statistics.quantiles(times, n=20)[-1]
                more = megabytes(server) - before
                print(
                    f"| {size:,} | {name} | {median:.0f} ms | {p95:.0f} ms | {more} MB |",
                    flush=True,
                )
            site.close()


if __name__ == "__main__":
    main()
