"""What the streaming benchmark calls, and a client that leaves the cores to them."""

import asyncio
import json
import os
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from tests.benchmarks.paced_model import TOKENS
from tests.support.http import eventually, ok, user
from tests.support.processes import ROOT
from tests.support.services import free_port, is_listening


@dataclass
class Target:
    name: str
    pid: int
    port: int
    path: str = "/v1/chat/completions"
    headers: dict = field(default_factory=dict)
    agent: object = None
    answered: int = 0
    model: str = "10"

    async def complete(self):
        """Returns the seconds to the first token, or None if the answer was not whole."""
        id = uuid.uuid4().hex
        question = f"Tell me about order {id}."
        if self.agent:
            body = {"id": id, "messages": [user(question, f"question-{id}")]}
        else:
            body = {"model": self.model, "stream": True, "messages": [user(question)]}
        content = json.dumps(body)
        headers = {"Host": "127.0.0.1", "Connection": "close", "Content-Length": len(content)}
        headers |= {"Content-Type": "application/json", **self.headers}
        head = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        reader, writer = await asyncio.open_connection("127.0.0.1", self.port)
        started = time.perf_counter()
        writer.write(f"POST {self.path} HTTP/1.1\r\n{head}\r\n{content}".encode())
        try:
            await reader.readuntil(b"word0 ")
            waited = time.perf_counter() - started
            rest = await reader.read()
        except (asyncio.IncompleteReadError, ConnectionError):
            return None
        finally:
            writer.close()
        whole = rest.count(b"word") == TOKENS - 1 and b"[DONE]" in rest and b"error" not in rest
        self.answered += whole
        return waited if whole else None

    def check_storage(self):
        """Every answer that was timed must be in the inbox, with its question."""
        if self.agent:
            stored = ok(self.agent.api.get(f"{self.agent.path}/conversations/export"))
            whole = [one for one in stored if len(one["messages"]) == 2 and "word0" in str(one)]
            assert len(whole) == self.answered, (
                f"{self.name} stored {len(whole)} of {self.answered}"
            )

    def cpu_seconds(self):
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def peak_megabytes(self):
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1024


@contextmanager
def running(name, command, port, **environment):
    process = subprocess.Popen(
        list(map(str, command)),
        cwd=ROOT,
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        eventually(lambda: process.poll() is not None or is_listening(port), 180)
        assert process.poll() is None, f"{name} did not start"
        yield Target(name, process.pid, port)
    finally:
        process.kill()
        process.wait()


def helper(name, module, *arguments):
    port = free_port()
    return running(
        name, [sys.executable, "-m", f"tests.benchmarks.{module}", port, *arguments], port
    )


@contextmanager
def litellm(program, model, folder):
    """With a master key and no database: it checks a key, and neither limits nor stores."""
    key, port, config = f"sk-{uuid.uuid4().hex}", free_port(), folder / "litellm.yaml"
    upstream = {"api_base": f"http://127.0.0.1:{model.port}/v1", "api_key": "x"}
    models = [
        {"model_name": pace, "litellm_params": {"model": f"openai/{pace}", **upstream}}
        for pace in ("10", "400")
    ]
    config.write_text(json.dumps({"model_list": models, "general_settings": {"master_key": key}}))
    command = [program, "--config", config, "--host", "127.0.0.1", "--port", port]
    with running("LiteLLM", command, port, LITELLM_LOCAL_MODEL_COST_MAP="True") as target:
        target.headers = {"Authorization": f"Bearer {key}"}
        yield target


def greenroom(name, installation, server, model, milliseconds, kind="openai_compatible"):
    """An agent with a rate limit and a budget. Each turn is stored, indexed and cached."""
    api = server.api
    upstream = {"apiKey": "x", "baseUrl": f"http://127.0.0.1:{model.port}/v1"}
    body = {"name": "Paced", "providerName": kind, "input": upstream}
    limit = {"max_requests": 100_000}
    config = {"rate_limit": {"agent": limit, "ip": limit}, "budget": {"monthly_tokens": 10**9}}
    provider = api.post("/providers", json=body).json()["id"]
    # By its name, OpenAI's is called through the Responses API.
    agent = api.agent(
        provider, model=f"{'gpt-6-' * (kind == 'openai')}{milliseconds}", config=config
    )
    key = installation.run("create-key", "Benchmark", "--acl", "search").stdout.strip()
    return Target(
        name,
        server.pid,
        int(server.url.rpartition(":")[2]),
        f"/agent-studio/1{agent.path}/completions?compatibilityMode=ai-sdk-5",
        {"X-Algolia-Application-Id": "greenroom", "X-Algolia-API-Key": key},
        agent,
    )
