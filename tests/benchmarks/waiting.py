"""What idle chats cost while they wait for a person, and how soon a reply reaches one.

python -m tests.benchmarks.waiting [--database postgres://.../EMPTY_DATABASE] [--chats 1000]
"""

import argparse
import asyncio
import json
import random
import resource
import secrets
import tempfile
import time
from pathlib import Path
from statistics import median

from tests.benchmarks.streaming import connections
from tests.benchmarks.targets import Target
from tests.support.chat import Guest, new_id
from tests.support.http import ok
from tests.support.model_server import ModelServer
from tests.support.processes import Installation

REPLIES, IDLE_SECONDS = 50, 10


def megabytes(pid):
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmRSS:")[2].split()[0]) / 1024


async def follow(port, agent, secret, conversation):
    body = json.dumps({"conversation": conversation})
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    head = f"Host: 127.0.0.1\r\nX-Greenroom-Visitor: {secret}\r\nContent-Length: {len(body)}"
    writer.write(f"POST /chat/{agent.id}/events HTTP/1.1\r\n{head}\r\n\r\n{body}".encode())
    await reader.readuntil(b'"waiting"')
    return reader, writer


async def measure(web, other, agent, chats, database):
    port = int(web.url.rpartition(":")[2])
    target, before = Target("Greenroom", web.pid, port), megabytes(web.pid)
    held = connections(database)
    streams = await asyncio.gather(*(follow(port, agent, *chat) for chat in chats))
    used = target.cpu_seconds()
    await asyncio.sleep(IDLE_SECONDS)
    print(f"{len(chats):,} chats add {megabytes(web.pid) - before:.0f} MB")
    print(f"and use {(target.cpu_seconds() - used) / IDLE_SECONDS:.0%} of a core")
    if database:
        print(f"Connections of both processes: {held} before, {connections(database)} with them")
    waits = []
    for n in random.Random(0).sample(range(len(chats)), REPLIES):
        await asyncio.sleep(random.uniform(0, 0.3))
        started = time.perf_counter()
        ok(
            other.api.post(
                f"{agent.path}/conversations/{chats[n][1]}/replies", json={"text": "Here"}
            )
        )
        await streams[n][0].readuntil(b"event: reply")
        waits.append(time.perf_counter() - started)
    print(f"A reply from another process: median {median(waits):.2f} s, at most {max(waits):.2f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", default="")
    parser.add_argument("--chats", type=int, default=1000)
    options = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with (
        tempfile.TemporaryDirectory() as folder,
        Installation(Path(folder), DATABASE_URL=options.database) as installation,
    ):
        web, other = installation.serve(), installation.serve()
        config = {
            "chat": {"enabled": True, "messages_per_minute": 10**6},
            "handover": {"enabled": True},
        }
        agent = web.api.agent(web.api.provider(ModelServer()), config=config)
        guest, chats = (
            Guest(agent),
            [(secrets.token_hex(16), new_id()) for _ in range(options.chats)],
        )
        for guest.headers["X-Greenroom-Visitor"], guest.conversation in chats:
            guest.say("A person, please", wantsPerson=True)
        asyncio.run(measure(web, other, agent, chats, options.database))


if __name__ == "__main__":
    main()
