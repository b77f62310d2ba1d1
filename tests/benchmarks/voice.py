"""Word errors and delay on synthetic speech, with carryover off and on.

python -m tests.benchmarks.voice
"""

import json
import re
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.support.processes import Installation
from tests.support.speech import (
    RATE,
    chunks_of,
    converted_model,
    exchange,
    finals,
    open_stream,
    silence,
    spoken,
)

REPLIES = {
    "Would you like the slate, moss or rust colour?": [
        "Slate, please.",
        "The moss one.",
        "Rust.",
        "Not rust, slate.",
    ],
    "Is that the Alder sweater or the Crest fleece?": [
        "The Alder sweater.",
        "Crest fleece.",
        "Both, the Alder first.",
        "Just the fleece.",
    ],
    "Do you want a refund, an exchange or store credit?": [
        "A refund.",
        "Store credit is fine.",
        "Exchange.",
        "Credit, I think.",
    ],
    "Which day suits you for delivery, Tuesday or Thursday?": [
        "Thursday.",
        "Tuesday evening.",
        "Neither, Friday.",
        "Tuesday works.",
    ],
    "Should we send it by courier or to a parcel locker?": [
        "The locker.",
        "By courier.",
        "A parcel locker, please.",
        "Courier is quicker.",
    ],
    "Which store is closest, Leeds, Reading or Slough?": [
        "Slough.",
        "Reading.",
        "Leeds, I guess.",
        "Probably Slough.",
    ],
    "Is the fault in the zip, the seam or the sole?": [
        "The seam.",
        "It's the sole.",
        "The zip is stuck.",
        "Sole and seam.",
    ],
    "What is your email address?": [
        "sam@example.com",
        "It's robin@example.org",
        "info@example.net",
        "team@example.com",
    ],
    "Did you pay by Visa, Klarna or a gift card?": [
        "Klarna.",
        "A gift card.",
        "By Visa.",
        "Half with Klarna.",
    ],
    "Is the tent the Tarn or the Cairn?": [
        "The Tarn.",
        "Cairn.",
        "It says Tarn on the bag.",
        "Not the Cairn.",
    ],
    "Do you need wool, down or synthetic filling?": [
        "Down.",
        "Wool, please.",
        "Synthetic.",
        "Anything but down.",
    ],
}
VOICES = ["en-us", "en-gb", "en-us+f3", "en-gb-x-rp"]


def words_of(text):
    return re.findall(r"[\w'@]+(?:\.\w+)*", text.lower())


def errors(truth, heard):
    row = list(range(len(heard) + 1))
    for n, word in enumerate(truth, 1):
        previous, row = row, [n]
        for m, other in enumerate(heard, 1):
            row.append(min(previous[m] + 1, row[-1] + 1, previous[m - 1] + (word != other)))
    return row[-1]


def say(server, question, audio, carryover):
    """Speaks at the pace of real speech. Returns the words, and the seconds from its end to the turn."""
    stream = open_stream(server, agent_context=question, carryover=carryover)
    started, received, delay = time.monotonic(), [], None
    spoken_for = np.flatnonzero(np.abs(np.frombuffer(audio, "<i2")) > 200)[-1] / RATE
    for number, chunk in enumerate(chunks_of(audio + silence(5)), 1):
        while delay is None and (wait := started + number / 10 - time.monotonic()) > 0:
            try:
                received.append(json.loads(stream.recv(wait)))
            except TimeoutError:
                continue
            if received[-1].get("end_of_turn") and time.monotonic() > started + spoken_for:
                delay = time.monotonic() - started - spoken_for
        if delay:
            break
        stream.send(chunk)
    received += exchange(stream)[0]
    return " ".join(turn["transcript"] for turn in finals(received)), delay


def main():
    cases = [
        (
            question,
            reply,
            spoken(reply.replace("@", " at ").replace(".", " dot ", "@" in reply), voice),
        )
        for question, replies in REPLIES.items()
        for reply, voice in zip(replies, VOICES, strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        installation = Installation(Path(folder), GREENROOM_SPEECH_MODEL=converted_model())
        try:
            server = installation.serve().url
            say(server, "", cases[0][2], False)  # loads the model
            print(f"| {len(cases)} replies | Word error | Median delay | Slowest | With no turn |")
            for carryover in (False, True):
                results = [
                    (words_of(reply), *say(server, question, audio, carryover))
                    for question, reply, audio in cases
                ]
                rate = sum(errors(truth, words_of(heard)) for truth, heard, _ in results) / sum(
                    len(r[0]) for r in results
                )
                delays = [delay for _, _, delay in results if delay]
                name = "Carryover on" if carryover else "Carryover off"
                print(
                    f"| {name} | {rate:.0%} | {statistics.median(delays):.2f} s | {max(delays):.2f} s | {len(results) - len(delays)} |",
                    flush=True,
                )
        finally:
            installation.close()


if __name__ == "__main__":
    main()
