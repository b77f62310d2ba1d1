"""The turn pipeline: admit, run the engine, record. Every protocol goes through it."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from typing import Self

from django.conf import settings
from django.db import InterfaceError, OperationalError

from agents.engine import events
from agents.engine.answer import Answer, replay
from agents.engine.events import Ending, Event
from agents.engine.messages import load_parts
from agents.engine.run import Briefing, Run
from agents.engine.tool_calls import Tool
from agents.tools import search, search_first
from agents.tools.config import GroupedResults
from agents.tools.replay import from_recording
from agents.tools.toolbox import assemble
from conversations.answering.turns import continuation, handover_tool, memory_tools, pulse
from conversations.answering.turns.admission import admit
from conversations.answering.turns.recording import record
from conversations.answering.turns.request import Ticket, TurnRequest
from dashboard.errors import ServerError
from dashboard.storage.database import in_database
from dashboard.web import background

logger = logging.getLogger(__name__)

RECORDING_TRIES = 150  # five minutes


class Turn:
    """Runs in a task of its own, so that a client who leaves stops the model but not the record."""

    def __init__(self, ticket: Ticket) -> None:
        self.ticket = ticket
        briefing = Briefing(
            messages=ticket.messages,
            sources=ticket.grounding.sources,
            memories=ticket.memories or (),
            resumed=ticket.resumed,
            decisions=ticket.request.decisions,
            audience=ticket.audience,
            unchecked=ticket.unchecked,
            searches_first=bool(ticket.grounding.searched_first),
        )
        self._run = Run(ticket.spec, briefing, self._heard)
        ticket.grounding.spend = lambda usage: self._run.emit(events.Spent(usage, answering=False))
        self._unread: list[Event] = []
        self._news = asyncio.Event()
        self._answering = asyncio.create_task(self._answer())
        self._living = background.spawn(self._live())
        self._living.add_done_callback(lambda _: self._news.set())

    @classmethod
    async def begin(cls, request: TurnRequest | Callable[[], TurnRequest]) -> Self:
        """Raises a Refusal. The turn stops when the calling task ends, however that happens.

        A function that reads the database to make the request is run in admission's own thread.
        """

        def admitted() -> Ticket:
            return admit(request() if callable(request) else request)

        async def start() -> Self:
            return cls(await in_database(admitted))

        def stop_once_started(started: asyncio.Task[Self]) -> None:
            if not started.cancelled() and started.exception() is None:
                started.result().stop()

        starting: asyncio.Task[Self] = background.spawn(start())
        caller = asyncio.current_task()
        assert caller is not None
        caller.add_done_callback(lambda _: starting.add_done_callback(stop_once_started))
        return await asyncio.shield(starting)

    @property
    def answer(self) -> Answer:
        return self._run.shown

    def stop(self) -> None:
        self._answering.cancel()

    async def finished(self) -> Answer:
        """Waits until the answer is complete and recorded."""
        await asyncio.shield(self._living)
        return self.answer

    async def batches(self) -> AsyncIterator[list[Event]]:
        """Events as they come, until the answer is recorded. An empty batch asks for a heartbeat."""
        loop = asyncio.get_running_loop()

        def beat() -> None:
            if not self._living.done():
                self._news.set()
                loop.call_later(settings.HEARTBEAT_SECONDS, beat)

        loop.call_later(settings.HEARTBEAT_SECONDS, beat)
        while True:
            await self._news.wait()
            self._news.clear()
            batch, self._unread = self._unread, []
            over = self._living.done()
            if batch or not over:
                yield batch
            if over:
                return

    def _heard(self, event: Event) -> None:
        self._unread.append(event)
        self._news.set()

    async def _answer(self) -> None:
        if handover := self.ticket.handover:
            self._run.emit(events.Notice("handover", handover.shape()))
            self._run.emit(events.Ended(Ending.STOP))
            return
        if continuation.is_over(self.ticket):
            for event in continuation.ending(self.ticket.slot):
                self._run.emit(event)
            return
        if cached := self.ticket.cached:
            for event in replay(load_parts(cached.parts), cached.suggestions):
                self._run.emit(event)
            return
        try:
            await search_first.run(self.ticket.grounding, self.ticket.messages)
            await self._run.to_end(await self._tools())
        except Exception:
            logger.exception("A turn failed")
            self._run.emit(events.Ended(Ending.ERROR, ServerError().message))

    async def _tools(self) -> list[Tool]:
        ticket, request = self.ticket, self.ticket.request
        notes = len(ticket.grounding.sources.left_out)
        tools = await assemble(
            ticket.spec,
            ticket.grounding,
            interactive=request.interactive,
            user_id=request.user_id,
            client_tools=request.client_tools,
        )
        ticket.lacked_tools = len(ticket.grounding.sources.left_out) > notes
        if (recording := request.recording) is not None:
            harmless = [tool.name for tool in search.tools(ticket.grounding)]
            harmless += [
                tool.type for tool in ticket.spec.tools if isinstance(tool, GroupedResults)
            ]
            tools = from_recording(tools, recording, real=harmless)
        if ticket.memories is not None:
            tools += memory_tools.for_turn(ticket)
        if ticket.offers_person:
            tools.append(handover_tool.for_turn(ticket, self._run.emit))
        return tools

    async def _live(self) -> None:
        with pulse.streaming(self.ticket.slot, self.ticket.reservation):
            with suppress(asyncio.CancelledError):
                await self._answering
            if not self.ticket.handover:
                await self._record(tries_left=RECORDING_TRIES)

    async def _record(self, tries_left: int, after: float = 0) -> None:
        await asyncio.sleep(after)
        try:
            await in_database(record, self.ticket, self.answer, again=tries_left < RECORDING_TRIES)
        except Exception as error:
            if isinstance(error, OperationalError | InterfaceError) and tries_left:
                # The client has its answer, and need not wait for the database to come back.
                background.spawn(self._record(tries_left - 1, after=2))
            else:
                logger.exception("An answer could not be recorded")
