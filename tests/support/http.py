"""How the tests call Greenroom: over HTTP, as an app or as a signed-in member."""

import html
import json
import re
import ssl
import time
from dataclasses import dataclass

import httpx2
import jwt

ADMIN_KEY = "admin-key-for-tests"
PASSWORD = "a long enough password"
# It trusts only what a test adds: loading the system's certificates for each client is slow.
TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def eventually(check, seconds=20):
    """Polls until `check` returns something true, and returns that."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return result


def ok(response, status=None):
    assert response.status_code == status if status else response.is_success, response.text
    return response.json() if response.content else None


def user(text, id=None, **more):
    return {"role": "user", "content": text, **({"id": id} if id else {}), **more}


def chunks(response):
    """The parts of an ai-sdk-5 stream."""
    assert response.status_code == 200, response.text
    lines = [line[6:] for line in response.text.split("\n") if line.startswith("data: ")]
    assert lines.pop() == "[DONE]"
    return [json.loads(line) for line in lines]


def streamed_text(response):
    return "".join(chunk["delta"] for chunk in chunks(response) if chunk["type"] == "text-delta")


def words(response):
    """A page's text, as a person reads it."""
    text = re.sub(r"</?(mark|ins|del|strong)>", "", response.text)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", text)).split())


class Api(httpx2.Client):
    def __init__(self, server, key=ADMIN_KEY, local_address=None):
        self.server = server
        super().__init__(
            base_url=f"{server}/agent-studio/1",
            headers={"X-Algolia-Application-Id": "greenroom", "X-Algolia-API-Key": key},
            transport=httpx2.HTTPTransport(verify=TLS, local_address=local_address),
            timeout=60,
        )

    def provider(self, model, kind="openai_compatible", **given):
        given = {"apiKey": "sk-provider-secret-1234", "baseUrl": f"{model.url}/v1", **given}
        body = {"name": "Stand-in", "providerName": kind, "input": given}
        return ok(self.post("/providers", json=body))["id"]

    def agent(self, provider, publish=True, **fields):
        body = {
            "name": "Helper",
            "instructions": "Be brief.",
            "providerId": provider,
            "model": "model-a",
        }
        agent = Agent(self, ok(self.post("/agents", json=body | fields))["id"])
        if publish:
            agent.publish()
        return agent

    def token(self, user_id, agent_ids=(), **claims):
        """The header of a signed-in end user."""
        key = ok(self.post("/secret-keys", json={"name": "backend", "agentIds": [*agent_ids]}))
        claims = {"sub": user_id, "exp": time.time() + 600, **claims}
        claims = {name: value for name, value in claims.items() if value is not None}
        token = jwt.encode(claims, key["value"], headers={"kid": key["id"]})
        return {"X-Algolia-Secure-User-Token": token}


@dataclass
class Agent:
    api: Api
    id: str

    @property
    def path(self):
        return f"/agents/{self.id}"

    def publish(self, **changes):
        if changes:
            ok(self.api.patch(self.path, json=changes))
        return ok(self.api.post(f"{self.path}/publish"))

    def request(self, *messages, id=None, headers=None, body=None, **query):
        messages = [user(m, "m1" if id else None) if isinstance(m, str) else m for m in messages]
        return self.api.build_request(
            "POST",
            f"{self.path}/completions",
            params={"compatibilityMode": "ai-sdk-5", **query},
            headers=headers,
            content=json.dumps({"id": id, "messages": messages, **(body or {})}),
        )

    def ask(self, *messages, **options):
        return self.api.send(self.request(*messages, **options))

    def open(self, *messages, until, **options):
        """A stream that has been read as far as the text `until`, and the lines that remain."""
        response = self.api.send(self.request(*messages, **options), stream=True)
        lines = response.iter_lines()
        assert any(until in line for line in lines)
        return response, lines

    def conversation(self, id, **query):
        return ok(self.api.get(f"{self.path}/conversations/{id}", params=query))

    def said(self, id):
        messages = self.conversation(id)["messages"]
        return ["".join(p["text"] for p in m["parts"] if p["type"] == "text") for m in messages]

    def listed(self, headers=None, **query):
        page = ok(self.api.get(f"{self.path}/conversations", params=query, headers=headers))
        return [conversation["id"] for conversation in page["data"]]

    def vote(self, message_id, vote, headers=None, **more):
        body = {"agentId": self.id, "messageId": message_id, "vote": vote, **more}
        return self.api.post("/feedback", json=body, headers=headers)


class Visitor(httpx2.Client):
    """A browser with no JavaScript."""

    def __init__(self, server):
        super().__init__(base_url=server, verify=TLS, timeout=60, headers={"Origin": server})
        self.get("/login/")

    def sign_in(self, email, password=PASSWORD):
        return self.submit("/login/", username=email, password=password)

    def submit(self, url, data=None, /, *, files=None, htmx=False, **fields):
        headers = {
            "X-CSRFToken": self.cookies["csrftoken"],
            **({"HX-Request": "true"} if htmx else {}),
        }
        return self.post(url, data={**(data or {}), **fields}, files=files, headers=headers)

    def read(self, url, **query):
        response = self.get(url, params=query or None, follow_redirects=True)
        assert response.status_code == 200, response.text
        return words(response)
