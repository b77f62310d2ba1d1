"""How often answers are marked as holding unsourced facts, on answers that people have rated.

python -m tests.benchmarks.unsourced SET.json [--show]

A set's `cases` have a `question`, its `sources`, an `answer`, and whether that is `supported`. They
are split by question, so that no answer of one half shares its sources with the other. `--show` lists
the marks on supported answers of the half that is for tuning.
"""

import argparse
import json
import time
import zlib
from pathlib import Path

from dashboard.language.facts import matching

HOSTILE = [
    "1",
    "1 ",
    "1.",
    "1,000 ",
    "a.",
    "a@",
    "http://a.b/(",
    "one ",
    "3 may ",
    "1-",
    "[1",
    "/a",
]


def marks(case):
    return matching.unsourced(case["answer"], [case["question"], *case["sources"]])


def report(name, cases):
    shares = []
    for supported in (True, False):
        marked = [bool(marks(case)) for case in cases if case["supported"] == supported]
        shares.append(f"{sum(marked)} of {len(marked)} ({sum(marked) / max(1, len(marked)):.1%})")
    print(f"{name}: marked {shares[0]} supported answers, and {shares[1]} unsupported ones")


def seconds(work, *arguments):
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", type=Path)
    parser.add_argument("--show", action="store_true")
    options = parser.parse_args()
    cases = json.loads(options.set.read_text())["cases"]
    tuning, held_out = (
        [case for case in cases if zlib.crc32(case["question"].encode()) % 2 == half]
        for half in (0, 1)
    )
    if options.show:
        report("For tuning", tuning)
        for case in tuning:
            if case["supported"] and (found := marks(case)):
                print(found, case["answer"], sep="\n  ")
        return
    for name, some in (("For tuning", tuning), ("Held out", held_out), ("All", cases)):
        report(name, some)
    print(f"{1000 * seconds(list, map(marks, cases)) / len(cases):.1f} ms for each answer")
    for size in (20_000, 200_000):
        texts = [piece * (size // len(piece)) for piece in HOSTILE]
        worst = max(seconds(matching.unsourced, text, [text]) for text in texts)
        print(f"At worst {worst:.2f} s for {size:,} hostile characters, as answer and as source")


if __name__ == "__main__":
    main()
