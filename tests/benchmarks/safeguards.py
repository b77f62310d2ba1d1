"""How often a trial errs, how soon it catches a bad version, and how redaction's time grows.

python -m tests.benchmarks.safeguards
"""

import time

from dashboard.language import personal
from tests.conversations.outcomes.trials import simulation

TRIALS, CONVERSATIONS = 400, 3000
# Unhelped, down-voted and failed.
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


def _told_apart(rates, share, earlier=()):
    runs = [simulation.run(n, rates, rates, share, CONVERSATIONS, earlier) for n in range(TRIALS)]
    return f"{sum(verdict is not None for verdict, _ in runs) / TRIALS:.1%}"


def _caught(share, earlier=()):
    runs = [
        simulation.run(n, RATES[0], (0.25, 0.08, 0.2), share, 50_000 // share, earlier)
        for n in range(TRIALS)
    ]
    counts = [count for verdict, count in runs if verdict == "worse"]
    return " | ".join(f"{sum(n <= most for n in counts) / TRIALS:.1%}" for most in (200, 400))


def trials():
    print("| Share | Equal versions told apart | 2% to 20% caught within 200 | Within 400 |")
    for share in (5, 10, 25, 50, 75):
        wrong = ", ".join(_told_apart(rates, share) for rates in RATES)
        print(f"| {share}% | {wrong} | {_caught(share)} |")


def borrowing():
    """What it would do, at 75%, to count the live version's conversations from before the trial."""
    print("| Unhelped before, and 25% now | Equal versions told apart | Within 200 | Within 400 |")
    for unhelped in (0.25, 0.2, 0.15):
        earlier = (unhelped, *RATES[0][1:])
        print(f"| {unhelped:.0%} | {_told_apart(RATES[0], 75, earlier)} | {_caught(75, earlier)} |")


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
    borrowing()
