"""How often a trial errs, how soon it catches a bad version, and how redaction's time grows.

python -m tests.benchmarks.safeguards
"""

import time

from dashboard.language import personal
from tests.conversations.outcomes.trials import simulation

TRIALS, CONVERSATIONS = 400, 3000
# Unresolved, down-voted and failed.
RATES = [(0.25, 0.08, 0.02), (0.05, 0.01, 0.002), (0.5, 0.3, 0.1)]
TEXTS = {
    "Prose, with a value in each 2 KB": "Where is order 48213907? It was due on Monday. " * 42
    + "ann@example.com ",
    "Digits and spaces": "4012 0345 ",
    "One run of digits": "7",
    "Phone numbers": "+47 912 34 567, ",
    "IBANs' beginnings": "DE12 ",
    "Letters and @": "a@a",
}


def trials():
    print(
        "| Share | Equal versions told apart, at each set of rates | 2% to 20% caught within 200 |"
    )
    for share in (5, 10, 50, 75):
        wrong = [
            sum(
                simulation.run(n, rates, rates, share, CONVERSATIONS)[0] is not None
                for n in range(TRIALS)
            )
            for rates in RATES
        ]
        runs = [
            simulation.run(n, RATES[0], (0.25, 0.08, 0.2), share, 25_000 // share)
            for n in range(TRIALS)
        ]
        caught = sum(verdict == "worse" and count <= 200 for verdict, count in runs)
        print(
            f"| {share}% | {', '.join(f'{n / TRIALS:.1%}' for n in wrong)} | {caught / TRIALS:.1%} |"
        )


def redaction():
    print("| Text | 1 MB | 4 MB | Ratio |")
    personal.masked("+47 912 34 567 DE12", personal.KINDS)
    for name, piece in TEXTS.items():
        seconds = []
        for size in (2**20, 2**22):
            text, started = piece * (size // len(piece)), time.process_time()
            personal.masked(text, personal.KINDS)
            seconds.append(time.process_time() - started)
        print(
            f"| {name} | {seconds[0]:.2f} s | {seconds[1]:.2f} s | {seconds[1] / seconds[0]:.1f} |"
        )


if __name__ == "__main__":
    redaction()
    trials()
