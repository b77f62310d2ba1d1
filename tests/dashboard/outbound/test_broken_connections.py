"""What a server sent before its connection broke is kept."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import httpx2
import pytest
import uvloop

from dashboard.outbound.addresses import guarded_client
from dashboard.outbound.transport import Transport

pytestmark = pytest.mark.database_independent
HEAD = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])
@pytest.mark.parametrize("with_the_head", [True, False])
def test_a_late_reader_gets_all_that_came_before_the_break(run, with_the_head):
    async def read_late():
        begun, broken = asyncio.Event(), asyncio.Event()

        async def answer(reader, writer):
            await reader.readuntil(b"\r\n\r\n")
            writer.write(HEAD + b"4\r\nHalf\r\n")
            if not with_the_head:
                await begun.wait()
            writer.write(b"7\r\n of it.\r\n")
            writer.write_eof()
            await reader.read()  # until the client has seen the break, and hangs up
            writer.close()
            broken.set()

        server, text = await asyncio.start_server(answer, "127.0.0.1", 0), bytearray()
        url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"

        async def collect(response):
            async for piece in response.aiter_raw():
                text.extend(piece)

        async with (
            server,
            guarded_client(20, Transport()) as http,
            http.stream("GET", url) as reply,
        ):
            begun.set()
            await broken.wait()
            with pytest.raises(httpx2.ReadError):
                await collect(reply)
        return text

    with ThreadPoolExecutor(1) as thread:  # Playwright may be running a loop in this one.
        assert thread.submit(run, read_late()).result() == b"Half of it."
