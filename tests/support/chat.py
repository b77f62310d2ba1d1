"""The chat page's requests, and the streams that follow a handover."""

import json
import queue
import re
import secrets
import threading
from contextlib import suppress

import httpx2

from tests.support.http import TLS

CHAT = {"chat": {"enabled": True}, "handover": {"enabled": True}, "useCache": False}


def new_id():
    return f"chat_{secrets.token_hex(16)}"


def frames(text):
    return [
        (name, json.loads(data)) for name, data in re.findall(r"event: (\w+)\ndata: (.*)", text)
    ]


class Guest(httpx2.Client):
    """A visitor's browser, as the page's script uses it."""

    def __init__(self, agent, headers=None, local_address=None):
        super().__init__(
            base_url=f"{agent.api.server}/chat/{agent.id}",
            headers={"X-Greenroom-Visitor": secrets.token_hex(16), **(headers or {})},
            transport=httpx2.HTTPTransport(verify=TLS, local_address=local_address),
            timeout=60,
        )
        self.conversation = new_id()

    def do(self, action, **body):
        return self.post(action, json={"conversation": self.conversation, **body})

    def say(self, text, **body):
        """The answer's HTML."""
        response = self.do("send", **{"id": new_id(), "text": text, **body})
        assert response.status_code == 200, response.text
        return [data for name, data in frames(response.text) if name == "answer"][-1]


class Following:
    """Reads a stream of events on a thread."""

    def __init__(self, client, method, url, **options):
        self.response = client.send(client.build_request(method, url, **options), stream=True)
        assert self.response.status_code == 200, self.response.read()
        self.events, self.last_id = queue.Queue(), None
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        fields = {}
        with suppress(httpx2.HTTPError, httpx2.StreamError):
            for line in self.response.iter_lines():
                name, _, value = line.partition(": ")
                fields[name] = value
                if name == "data":
                    self.events.put((fields.get("id"), fields["event"], json.loads(value)))
        self.events.put((None, "ended", None))

    def next(self):
        self.last_id, name, data = self.events.get(timeout=20)
        return name, data

    def __enter__(self):
        return self

    def __exit__(self, *error):
        with suppress(OSError):
            self.response.extensions["network_stream"].get_extra_info("socket").shutdown(2)
        self.response.close()
