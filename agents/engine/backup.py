"""Turns to the backup model when the first fails before its first token."""

import asyncio
import time
from dataclasses import replace

from agents.engine import events, guard
from agents.engine.asking import Asking
from agents.engine.events import Ending, Event
from agents.engine.history import Material
from agents.engine.model_call import Reply
from agents.engine.spec import AgentSpec, Route
from agents.providers.failures import ProviderFailure
from agents.providers.kinds import Kind

SKIP_SECONDS: float = 60
# Until when this process skips a model.
_down: dict[tuple[str, str, int], float] = {}


def _key(spec: AgentSpec) -> tuple[str, str, int]:
    """With the wait, so that an impatient agent speaks only for itself."""
    return spec.connection.revision, spec.model, spec.config.backup.wait_seconds


def _is_skipped(spec: AgentSpec) -> bool:
    """A draft always tries its first model, since whoever runs a draft wants to know if it works."""
    return spec.version is not None and _key(spec) in _down


def judges(spec: AgentSpec) -> list[Route | None]:
    """The guard's models, in order. An outage must not take the guardrails along."""
    if spec.backup is None or spec.backup.connection.kind == Kind.QUOTES:
        return [spec.guard]
    is_down = spec.guard and spec.guard.connection == spec.connection and _is_skipped(spec)
    return [spec.backup, spec.guard] if is_down else [spec.guard, spec.backup]


def patience(spec: AgentSpec, judge: Route | None) -> float:
    """How many seconds a judge has. The wait for the backup holds wherever the backup stands by."""
    if spec.backup is None:
        return guard.TIMEOUT_SECONDS
    is_covered = spec.backup in judges(spec) or judge == Route(spec.connection, spec.model)
    wait = spec.config.backup.wait_seconds
    return wait if judge is spec.guard and is_covered else max(wait, guard.TIMEOUT_SECONDS)


class WithBackup:
    """Lives as long as one answer, which stays with the backup once it has turned to it."""

    def __init__(self, first: Asking) -> None:
        spec, self._emit = first.spec, first.emit
        assert spec.backup is not None
        other = replace(spec, connection=spec.backup.connection, model=spec.backup.model)
        self._first = replace(first, emit=self._heard, retries=0, began=self._stop_the_clock)
        self._backup = replace(first, spec=other, emit=self._heard)
        self._key = _key(spec)
        self._patience: asyncio.Timeout | None = None
        self._has_spoken = False
        self.asking = self._first

    async def reply(self, material: Material) -> Reply:
        self._has_spoken = False
        if self.asking is self._backup:
            return await self._backup.reply(material)
        if self._is_down():
            try:
                return await self._turn_to(self._backup).reply(material)
            except ProviderFailure:
                if self._has_spoken:
                    raise
            return await self._ask_first(material)  # It may be back, and nothing else is left.
        try:
            reply = await self._ask_first(material)
            if not self._is_empty(reply, material):
                return reply
            cause = "The model gave an empty answer."
        except ProviderFailure as failure:
            # What one provider's filter has refused is not taken to another.
            if self._has_spoken or failure.is_filtered:
                raise
            cause = failure.message
        try:
            return await self._turn_to(self._backup, cause).reply(material)
        except ProviderFailure as failure:
            message = f"{cause} The backup failed too. {failure.message}"
            raise ProviderFailure(message, detail=failure.detail) from failure

    def _turn_to(self, asking: Asking, cause: str = "") -> Asking:
        if asking is not self.asking:
            self._emit(events.Switched(asking.spec.model if asking is self._backup else "", cause))
        self.asking = asking
        return asking

    def _is_down(self) -> bool:
        """Once its time is over, one answer tries it while the others go on skipping."""
        if not _is_skipped(self._first.spec):
            return False
        if _down[self._key] > time.monotonic():
            return True
        _down[self._key] = time.monotonic() + SKIP_SECONDS
        return False

    async def _ask_first(self, material: Material) -> Reply:
        seconds = self._first.spec.config.backup.wait_seconds
        try:
            async with asyncio.timeout(seconds) as self._patience:
                reply = await self._turn_to(self._first).reply(material)
        except TimeoutError:
            _down[self._key] = time.monotonic() + SKIP_SECONDS
            raise ProviderFailure(f"The model did not begin within {seconds} seconds.") from None
        except ProviderFailure as failure:
            if failure.is_outage and not self._has_spoken:
                _down[self._key] = time.monotonic() + SKIP_SECONDS
            raise
        finally:
            self._patience = None
        _down.pop(self._key, None)
        return reply

    def _is_empty(self, reply: Reply, material: Material) -> bool:
        """A model that spoke before its tools may have nothing to add."""
        said = self._has_spoken or reply.response.tool_calls or material.messages[-1].text
        return not said and reply.refusal is None and reply.ending == Ending.STOP

    def _heard(self, event: Event) -> None:
        if isinstance(event, events.TextDelta | events.ReasoningDelta) and not self._has_spoken:
            self._has_spoken = True
            self._stop_the_clock()
        self._emit(event)

    def _stop_the_clock(self) -> None:
        if self._patience and not self._patience.expired():
            self._patience.reschedule(None)
