"""How long a help centre takes to index by meaning, and what that does to a chat's first token.

    git worktree add ../released ce20c5c
    python -m tests.benchmarks.indexing SET.json [--release ../released]

A set is as in relevance.py. Each side indexes it twice, under other titles: once with nothing else
to do, and once while an agent that searches first is asked a question every half second. The model
is downloaded and loaded beforehand. The time runs from the upload until no document is pending.
"""

import argparse
import itertools
import json
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.support.http import Api, ok
from tests.support.knowledge import add_documents, search_tool
from tests.support.model_server import ModelServer
from tests.support.processes import Installation

PAUSE = 0.5


def index(server, name, documents):
    """In seconds. The titles name the index, because a text that was read is not read again."""
    named = [each | {"title": f"{each['title']} ({name})"} for each in documents]
    with Api(server.url) as api:
        started = time.perf_counter()
        for start in range(0, len(named), 1000):
            add_documents(api, named[start : start + 1000], name)
        while ok(api.get(f"/indices/{name}"))["pending"]:
            time.sleep(0.25)
        return time.perf_counter() - started


def first_token(agent, question):
    """In milliseconds."""
    time.sleep(PAUSE)
    started = time.perf_counter()
    _, rest = agent.open(question, until="text-delta", cache=False)
    took = time.perf_counter() - started
    assert "data: [DONE]" in [*rest]
    return took * 1000


def measure(program, documents, questions):
    with (
        tempfile.TemporaryDirectory() as folder,
        Installation(Path(folder), program, GREENROOM_EMBEDDING_MODEL="") as site,
    ):
        server = site.wait_until_serving(site.start("serve", "--port", "0"), 600)
        index(server, "help", documents[:10])
        tools = [search_tool("help") | {"searchFirst": True}]
        agent = server.api.agent(server.api.provider(ModelServer()), tools=tools)
        first_token(agent, "Is the provider's library loaded?")
        idle = [first_token(agent, question) for question in questions]
        alone = index(server, "first", documents)
        with ThreadPoolExecutor(1) as thread:
            busy = thread.submit(index, server, "second", documents)
            asked = itertools.takewhile(lambda _: not busy.done(), itertools.cycle(questions))
            meanwhile = [first_token(agent, question) for question in asked]
        return alone, busy.result(), idle, meanwhile[:-1] or meanwhile  # The last came after it.


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", type=Path)
    parser.add_argument("--release", type=Path, help="a checkout of it")
    parser.add_argument("--articles", type=int, help="Index only so many.")
    options = parser.parse_args()
    labelled = json.loads(options.set.read_text())
    documents = labelled["documents"][: options.articles]
    questions = [each["text"] for each in labelled.get("queries") or labelled["questions"]][:30]
    programs = {"Now": None}
    if options.release:
        programs["Release"] = [sys.executable, str(options.release.resolve() / "manage.py")]

    print(f"{len(documents):,} articles")
    print("| | Indexing | With chats | First token, idle | Meanwhile | Times as slow | Slowest |")
    times = {}
    for side, program in programs.items():
        alone, busy, idle, meanwhile = measure(program, documents, questions)
        times[side], before, during = (alone, busy), *map(statistics.median, (idle, meanwhile))
        print(
            f"| {side} | {alone:.1f} s | {busy:.1f} s | {before:.0f} ms | {during:.0f} ms "
            f"| {during / before:.2f} | {max(meanwhile):.0f} ms of {len(meanwhile)} |",
            flush=True,
        )
    if options.release:
        alone, busy = (now / then for now, then in zip(*times.values(), strict=True))
        print(f"Indexing takes {alone:.2f} of the release's time, and {busy:.2f} with chats.")


if __name__ == "__main__":
    main()
