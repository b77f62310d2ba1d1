"""How true the helped figure is, on dialogues whose users said whether they were helped.

python -m tests.benchmarks.helped SET.json [--draws 400] [--checks 100] [--whole 3]

A set's `dialogues` have `turns` of `role` and `text`, and a `rating` of 1 or 0. A few draws go through
the whole product. The many others call its learning and its statistics on the same conversations.
"""

import argparse
import json
import os
import random
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import fmean

import django

from tests.support.http import ok
from tests.support.model_server import ModelServer
from tests.support.processes import Installation


def balanced_accuracy(pairs):
    """Of (truth, guess) pairs."""
    return fmean(fmean(g == t for t, g in pairs if t == kind) for kind in (True, False))


def load(installation, agent, dialogues):
    file, now = installation.folder / "dialogues.jsonl", datetime.now(UTC)
    with file.open("w") as lines:
        for number, dialogue in enumerate(dialogues):
            messages = [
                {"id": str(n), "role": turn["role"], "content": turn["text"]}
                for n, turn in enumerate(dialogue["turns"])
            ]
            began = (now - timedelta(days=1 + number % 20)).isoformat()
            record = {"id": str(number), "createdAt": began, "messages": messages}
            print(json.dumps(record), file=lines)
    installation.run("import-conversations", agent.id, file)
    installation.run("analyse", agent.id)


def guesses(agent):
    exported = ok(agent.api.get(f"{agent.path}/conversations/export"))
    return {int(c["id"]): c["resolution"] in {"confirmed", "assumed"} for c in exported}


def through_the_product(installation, agent, truth, size):
    drawn = ok(agent.api.post(f"{agent.path}/spot-checks", json={"size": size}))["data"]
    drawn = [int(each["conversationId"]) for each in drawn]
    for n in drawn:
        ok(agent.api.put(f"{agent.path}/conversations/{n}/verdict", json={"helped": truth[n]}))
    installation.run("analyse", agent.id)
    found = ok(agent.api.get(f"{agent.path}/helped"))
    unchecked = [(truth[n], guess) for n, guess in guesses(agent).items() if n not in drawn]
    return found["low"], found["estimate"], found["high"], balanced_accuracy(unchecked)


def simulated(dialogues, truth, signals, size, draws):
    """By classifier, each draw's low end, estimate, high end and accuracy."""
    from conversations.outcomes.helped.statistics import Check, estimate
    from conversations.outcomes.learning import lessons, regression

    said = [[(turn["role"], turn["text"]) for turn in each["turns"]] for each in dialogues]
    rows, everyone, chance = regression.counted(said), range(len(said)), random.Random(1)
    reasons = ["answered" if signals[n] else "does_not_know" for n in everyone]
    results, used = {}, 0
    for _ in range(draws):
        drawn = chance.sample(everyone, size)
        examples = [lessons.Example(n, not truth[n], reasons[n], said[n], None) for n in drawn]
        lesson = lessons.learn(examples)
        used += lesson.model is not None
        doubts = lesson.model.chances(rows) if lesson.model else [0] * len(said)
        ways = {
            "What was learned": [
                signals[n] * (1 - lesson.chances.get(n, doubts[n])) for n in everyone
            ],
            "The fixed signals": [float(signals[n]) for n in everyone],
            "A useless classifier": [chance.random() for _ in everyone],
            "The checks alone": [1.0] * len(said),
        }
        for name, guess in ways.items():
            checks = [Check(truth[n], guess[n], size / len(said)) for n in drawn]
            found = estimate(checks, fmean(guess))
            unchecked = [(truth[n], guess[n] >= 0.5) for n in set(everyone) - set(drawn)]
            row = (found.low, found.share, found.high, balanced_accuracy(unchecked))
            results.setdefault(name, []).append(row)
    print(f"What was learned earned its use in {used} of {draws} draws.")
    return results


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", type=Path)
    for name, default in (("--draws", 400), ("--checks", 100), ("--whole", 3)):
        parser.add_argument(name, type=int, default=default)
    options = parser.parse_args()
    dialogues = json.loads(options.set.read_text())["dialogues"]
    truth, whole = [bool(each["rating"]) for each in dialogues], []
    with (
        tempfile.TemporaryDirectory() as folder,
        Installation(Path(folder), GREENROOM_EMBEDDING_MODEL="off") as installation,
    ):
        api = installation.serve().api
        provider = api.provider(ModelServer())
        for _ in range(max(options.whole, 1)):
            load(installation, agent := api.agent(provider), dialogues)
            signals = guesses(agent)
            whole.append(through_the_product(installation, agent, truth, options.checks))

    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    share = fmean(truth)
    print(f"{share:.3f} were helped. The fixed signals say {fmean(signals.values()):.3f}.")
    results = simulated(dialogues, truth, signals, options.checks, options.draws)
    print("| Guess | Draws | Holds | Mean estimate | Mean width | Balanced accuracy |")
    for name, rows in (results | {"The whole product": whole}).items():
        figures = [
            fmean(low <= share <= high for low, _, high, _ in rows),
            fmean(row[1] for row in rows),
            fmean(high - low for low, _, high, _ in rows),
            fmean(row[3] for row in rows),
        ]
        print(f"| {name} | {len(rows)} | {' | '.join(f'{each:.3f}' for each in figures)} |")


if __name__ == "__main__":
    main()
