"""Search at two sizes of one index.

python -m tests.benchmarks.knowledge [--database postgres://.../EMPTY_DATABASE]
"""

import argparse
import itertools
import json
import random
import statistics
import tempfile
from pathlib import Path

from tests.support.knowledge import SEARCH, add_documents, search_tool
from tests.support.model_protocols import Call
from tests.support.model_server import ModelServer
from tests.support.processes import Installation

# Made-up words whose frequencies fall off as a language's do.
WORDS = [f"w{number}x" for number in range(30_000)]
WEIGHTS = list(itertools.accumulate(1 / (rank + 10) for rank in range(len(WORDS))))
SIZES = (10_000, 100_000)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", default="")
    options, chance, model = parser.parse_args(), random.Random(1), ModelServer()

    def text(length):
        return " ".join(chance.choices(WORDS, cum_weights=WEIGHTS, k=length))

    with tempfile.TemporaryDirectory() as folder:
        installation = Installation(Path(folder), DATABASE_URL=options.database)
        try:
            api, stored = installation.serve().api, 0
            admin, provider = installation.admin(), api.provider(model)
            print("| Documents | Question | Median | 95th percentile |")
            for size in SIZES:
                for start in range(stored, size, 1000):
                    batch = range(start, start + 1000)
                    add_documents(
                        api,
                        [
                            {
                                "objectID": str(n),
                                "title": text(3),
                                "content": text(40),
                                "brand": f"b{n % 20}",
                            }
                            for n in batch
                        ],
                    )
                stored = size
                installation.run("sweep")
                agent = api.agent(provider, tools=[search_tool()])
                for name, more in (
                    ("five words", {}),
                    ("with a filter", {"facet_filters": [["brand:b3"]]}),
                ):
                    times = []
                    for _ in range(40):
                        # The preview shows how long the tool took.
                        model.will(Call(SEARCH, {"query": f"Do you have any {text(5)}?", **more}))
                        shown = admin.submit(f"{agent.path}/preview/send/", message="Hi").text
                        html = json.loads(shown.split("data: ")[-2].split("\n")[0])
                        times.append(int(html.split("duration_ms&quot;:")[1].split("}")[0]))
                    p95 = statistics.quantiles(times, n=20)[-1]
                    print(
                        f"| {size:,} | {name} | {statistics.median(times):.0f} ms | {p95:.0f} ms |",
                        flush=True,
                    )
        finally:
            installation.close()


if __name__ == "__main__":
    main()
