"""Synthetic speech, a client for the speech socket, and a stand-in for AssemblyAI."""

import io
import json
import os
import subprocess
import threading
import time
import wave
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect
from websockets.sync.server import serve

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


class AssemblyAI:
    """A stand-in that keeps AssemblyAI's limits, and records what it is sent."""

    def __init__(self):
        self.queries, self.received = [], []
        self.last_turn = {"type": "Turn", "end_of_turn": True, "transcript": "Seven.", "words": []}
        self.seconds_behind = 0
        self.at_first_message = None
        self.server = serve(self._session, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self.server.socket.getsockname()[1]}"
        threading.Thread(target=self.server.serve_forever, daemon=True).start()

    def _session(self, socket):
        if socket.request.headers["Authorization"] != "their-key":
            return refuse(socket, 1008)
        self.queries.append(query := dict(parse_qsl(urlsplit(socket.request.path).query)))
        if _too_long(query):
            return refuse(socket, 3006)
        socket.send(json.dumps({"type": "Begin", "id": "x", "expires_at": 1}))
        width = 2 if query["encoding"] == "pcm_s16le" else 1
        for raw in socket:
            self.received.append(message := raw if isinstance(raw, bytes) else json.loads(raw))
            if self.at_first_message:
                return self.at_first_message(socket)
            if isinstance(message, bytes):
                if not 50 <= 1000 * len(message) / width / int(query["sample_rate"]) <= 1000:
                    return refuse(socket, 3007)
            elif _too_long(message):
                return refuse(socket, 3006)
            elif message["type"] == "Terminate":
                time.sleep(self.seconds_behind)
                socket.send(json.dumps(self.last_turn))
                return socket.send(json.dumps({"type": "Termination"}))
        return None


def _too_long(settings):
    return len(settings.get("agent_context", "")) > 1500


def refuse(socket, code):
    socket.send(json.dumps({"type": "Error", "error_code": code, "error": "About our account"}))
    socket.close(code)


@pytest.fixture
def speech(server, settings):
    settings.SPEECH_MODEL = converted_model()
    return server


@pytest.fixture
def assemblyai(admin):
    stand_in = AssemblyAI()
    admin.submit("/settings/speech/assemblyai/", key="their-key", base_url=stand_in.url)
    with stand_in.server:
        yield stand_in
