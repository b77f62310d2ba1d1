"""A web server that records what it is sent: a webhook's receiver, or an HTTP tool's backend."""

import json
import threading
from collections import deque
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from dashboard.webhooks.models import Event
from tests.support.http import ok


@dataclass
class Received:
    method: str
    path: str
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


@dataclass
class Answer:
    status: int = 200
    body: bytes = b"{}"
    headers: dict = field(default_factory=lambda: {"Content-Type": "application/json"})
    after: threading.Event | None = None


class Receiver(ThreadingHTTPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests, self.answers = [], deque()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def will(self, *arguments, **options):
        self.answers.append(Answer(*arguments, **options))

    def handle_error(self, request, client_address):
        """A client that hangs up is part of the script."""


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *args):
        pass

    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = {name.lower(): value for name, value in self.headers.items()}
        self.server.requests.append(Received(self.command, self.path, headers, body))
        answer = self.server.answers.popleft() if self.server.answers else Answer()
        if answer.after:
            answer.after.wait(60)
        self.send_response(answer.status)
        for name, value in {"Content-Length": len(answer.body), **answer.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(answer.body)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = answer


def add_webhook(api, url, *events, **more):
    body = {"url": url, "events": events or Event.values, **more}
    return ok(api.post("/webhooks", json=body), 201)
