"""How often the first hit is the right one, and how often the search knows that there is none.

python -m tests.benchmarks.relevance SET.json [SET.json ...] [--lines-ask NAME ...] [--words] [--database URL]

A set has `documents`, each with an `id`, a `title` and a `text`. Its `queries` or `questions` have a
`text` and the IDs that are `relevant` or are its `answers`, which are none if nothing answers it. One
that has a `history` is also put to an agent, after that history. In the sets that `--lines-ask` names,
each line of a document's text is one of its `questions`.
"""

import argparse
import json
import tempfile
from pathlib import Path
from statistics import fmean

from tests.support.http import eventually, ok
from tests.support.knowledge import add_documents, search_tool
from tests.support.model_server import ModelServer
from tests.support.processes import Installation


def load(api, index, labelled, lines_ask):
    documents = [{k: v for k, v in each.items() if v} for each in labelled["documents"]]
    for document in documents if lines_ask else ():
        document["questions"] = document["text"].splitlines()
    for start in range(0, len(documents), 500):
        add_documents(api, documents[start : start + 500], index)
    eventually(lambda: not ok(api.get(f"/indices/{index}"))["pending"], seconds=3600)


def alone(api, index, query):
    """The IDs that were found, and whether the first is said to answer."""
    reply = ok(api.post(f"/indices/{index}/query", json={"query": query["text"], "hitsPerPage": 5}))
    return [hit["objectID"] for hit in reply["hits"]], reply.get("answerable", bool(reply["hits"]))


def in_conversation(agent, number, query):
    said = [*query["history"], {"role": "user", "text": query["text"]}]
    messages = [{"id": str(n), "role": m["role"], "content": m["text"]} for n, m in enumerate(said)]
    ok(agent.ask(*messages, id=str(number), stream=False, cache=False))
    answer = agent.conversation(str(number))["messages"][-1]
    found = [source["documentId"] for source in answer.get("sources", [])]
    return found, answer["searches"][0].get("answerable", bool(found))


def figures(queries, results):
    rows = [
        (each.get("relevant", each.get("answers")), *result)
        for each, result in zip(queries, results, strict=True)
    ]
    covered = [row for row in rows if row[0]]

    def is_right(wanted, found, answerable):
        return answerable and found[0] in wanted if wanted else not answerable

    columns = [
        [bool(found) and found[0] in wanted for wanted, found, _ in covered],
        [not set(wanted).isdisjoint(found[:5]) for wanted, found, _ in covered],
        [answerable for _, _, answerable in covered],
        [not answerable for wanted, _, answerable in rows if not wanted],
        [is_right(*row) for row in rows],
        [is_right(*row) for row in rows[1::2]],
    ]
    return " | ".join(f"{fmean(column):.3f}" if column else "" for column in columns)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", type=Path)
    parser.add_argument("--lines-ask", nargs="+", default=[])
    parser.add_argument("--words", action="store_true", help="Turn search by meaning off.")
    parser.add_argument("--database", default="")
    options = parser.parse_args()
    environment = {
        "DATABASE_URL": options.database,
        "GREENROOM_EMBEDDING_MODEL": "off" if options.words else "",
    }
    print("| Set | hit@1 | hit@5 | Answerable | Silent | Right or rightly silent | Every second |")
    for path in options.sets:
        labelled, index = json.loads(path.read_text()), path.stem
        queries = labelled.get("queries") or labelled["questions"]
        with (
            tempfile.TemporaryDirectory() as folder,
            Installation(Path(folder), **environment) as installation,
        ):
            api = installation.serve().api
            load(api, index, labelled, index in options.lines_ask)
            results = [alone(api, index, query) for query in queries]
            print(f"| {index} | {figures(queries, results)} |", flush=True)
            if all("history" in query for query in queries):
                tools = [search_tool(index) | {"searchFirst": True}]
                agent = api.agent(api.provider(ModelServer()), tools=tools)
                results = [in_conversation(agent, *each) for each in enumerate(queries)]
                print(f"| {index}, with history | {figures(queries, results)} |", flush=True)


if __name__ == "__main__":
    main()
