"""Synthetic speech, and a client for the speech socket."""

import io
import json
import os
import subprocess
import wave
from pathlib import Path
from urllib.parse import urlencode

from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from tests.support import needs
from tests.support.http import ADMIN_KEY

RATE = 22_050  # espeak-ng's


def converted_model(size="base"):
    folder = (
        Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        / f"greenroom/whisper-{size}"
    )
    needs.require(
        (folder / "model.bin").exists(), f"a speech model: run scripts/convert-speech-model {size}"
    )
    return str(folder)


def spoken(text, voice="en-us", speed=150):
    program = needs.program("espeak-ng", "espeak-ng")
    with wave.open(
        io.BytesIO(
            subprocess.check_output([program, "--stdout", "-v", voice, "-s", str(speed), text])
        )
    ) as file:
        return file.readframes(file.getnframes())


def silence(seconds):
    return bytes(2 * int(RATE * seconds))


def chunks_of(audio, size=2 * RATE // 10):
    return [audio[start : start + size].ljust(size, b"\0") for start in range(0, len(audio), size)]


def open_stream(server, key=ADMIN_KEY, **query):
    url = f"{server.replace('http', 'ws')}/voice/v3/ws?{urlencode({'sample_rate': RATE, **query})}"
    return connect(url, additional_headers={"Authorization": key} if key else {}, proxy=None)


def exchange(stream, *sent):
    """Sends audio and messages, ends the stream, and returns what came back and the close code."""
    received = []
    with stream:
        try:
            for each in [*sent, {"type": "Terminate"}]:
                stream.send(json.dumps(each) if isinstance(each, dict) else each)
        except ConnectionClosed:
            pass
        try:
            while True:
                received.append(json.loads(stream.recv(60)))
        except ConnectionClosed as closed:
            return received, closed.rcvd.code


def finals(received):
    return [message for message in received if message.get("end_of_turn")]
