"""How well topics match labels, all at once and as conversations trickle in.

python -m tests.benchmarks.topics SET.json [SET.json ...] [--runs 1 8] [--no-words] [--names]

A set's `questions` are pairs of a text and its label.
"""

import argparse
import json
import random
import tempfile
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

from tests.support.http import ok
from tests.support.model_server import ModelServer
from tests.support.processes import Installation


def b_cubed(pairs):
    """Precision, recall and F1 of (label, group) pairs."""
    both, labels, groups = (
        Counter(pairs),
        Counter(p[0] for p in pairs),
        Counter(p[1] for p in pairs),
    )
    precision = sum(both[pair] / groups[pair[1]] for pair in pairs) / len(pairs)
    recall = sum(both[pair] / labels[pair[0]] for pair in pairs) / len(pairs)
    return precision, recall, 2 * precision * recall / (precision + recall)


def load(installation, agent, texts, first=0):
    file = installation.folder / "conversations.jsonl"
    with file.open("w") as lines:
        for number, text in enumerate(texts, first):
            said = (("user", text), ("assistant", "Here is how that works."))
            when = {"createdAt": datetime.now(UTC).isoformat()}
            messages = [
                {"id": role, "role": role, "parts": [{"type": "text", "text": words}], **when}
                for role, words in said
            ]
            print(json.dumps({"id": str(number), "messages": messages, **when}), file=lines)
    installation.run("import-conversations", agent.id, file)


def measure(installation, agent, labelled, runs):
    size = -(-len(labelled) // runs)
    for start in range(0, len(labelled), size):
        load(installation, agent, [text for text, _ in labelled[start : start + size]], start)
        installation.run("analyse", agent.id)
    exported = ok(agent.api.get(f"{agent.path}/conversations/export"))
    # A conversation with no topic counts as a topic of its own.
    found = {int(c["id"]): c["topic"]["id"] if c["topic"] else f"#{c['id']}" for c in exported}
    topics = ok(agent.api.get(f"{agent.path}/topics", params={"limit": 100}))["data"]
    return b_cubed([(label, found[n]) for n, (_, label) in enumerate(labelled)]), topics


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", type=Path)
    parser.add_argument("--runs", nargs="+", type=int, default=[1, 8])
    parser.add_argument("--no-words", action="store_true", help="Do not try without a model.")
    parser.add_argument("--names", action="store_true", help="Print the topics' names.")
    options, model = parser.parse_args(), ModelServer()
    ways = [("Meaning", "", runs) for runs in options.runs]
    ways += [] if options.no_words else [("Words", "off", 1)]
    print("| Set | By | Runs | Topics | Precision | Recall | F1 |")
    for path in options.sets:
        labelled = json.loads(path.read_text())["questions"]
        random.Random(1).shuffle(labelled)
        for by, name, runs in ways:
            with (
                tempfile.TemporaryDirectory() as folder,
                Installation(Path(folder), GREENROOM_EMBEDDING_MODEL=name) as installation,
            ):
                api = installation.serve().api
                scores, topics = measure(
                    installation, api.agent(api.provider(model)), labelled, runs
                )
                figures = " | ".join(f"{score:.2f}" for score in scores)
                print(f"| {path.stem} | {by} | {runs} | {len(topics)} | {figures} |", flush=True)
                if options.names:
                    print("; ".join(topic["name"] for topic in topics))


if __name__ == "__main__":
    main()
