"""How often the first hit is the right one, by words alone and with the default model.

python -m tests.benchmarks.relevance SET.json [SET.json ...] [--database postgres://.../EMPTY_DATABASE]

A set has `documents`, each with an `id`, a `title` and a `text`, and `queries`, each with its `text`
and the IDs that are `relevant`.
"""

import argparse
import json
import tempfile
from pathlib import Path

from tests.support.http import eventually, ok
from tests.support.knowledge import add_documents
from tests.support.processes import Installation


def measure(api, index, labelled):
    documents = [{k: v for k, v in each.items() if v} for each in labelled["documents"]]
    for start in range(0, len(documents), 500):
        add_documents(api, documents[start : start + 500], index)
    eventually(lambda: not ok(api.get(f"/indices/{index}"))["pending"], seconds=3600)
    found = []
    for query in labelled["queries"]:
        reply = ok(
            api.post(f"/indices/{index}/query", json={"query": query["text"], "hitsPerPage": 5})
        )
        found.append([hit["objectID"] in query["relevant"] for hit in reply["hits"]])
    shares = (any(hits[:1]) for hits in found), map(any, found), (not hits for hits in found)
    return [f"{sum(share) / len(found):.3f}" for share in shares]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", type=Path)
    parser.add_argument("--database", default="")
    options = parser.parse_args()
    print("| Set | Search | hit@1 | hit@5 | Nothing found |")
    for path in options.sets:
        for search, model in (("Words", "off"), ("Meaning and words", "")):
            environment = {"DATABASE_URL": options.database, "GREENROOM_EMBEDDING_MODEL": model}
            with (
                tempfile.TemporaryDirectory() as folder,
                Installation(Path(folder), **environment) as installation,
            ):
                figures = measure(installation.serve().api, path.stem, json.loads(path.read_text()))
                print(f"| {path.stem} | {search} | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    main()
