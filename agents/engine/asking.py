"""Gets one reply out of a model, asking again in another form when its refusal says what is wrong."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from agents.engine import events, files, history
from agents.engine.events import Ending
from agents.engine.history import Material, Prepared
from agents.engine.model_call import RETRIES, Emit, ModelCall, Reply
from agents.engine.spec import AgentSpec
from agents.engine.tokens import estimate_tokens
from agents.providers import catalogue, clients, traits
from agents.providers.complaints import Complaint
from agents.providers.failures import ProviderFailure
from agents.providers.kinds import Kind
from agents.providers.library import ai
from agents.providers.traits import Traits

MAX_FORMS = 10
# Kept free for the answer when nothing limits it.
_ANSWER_TOKENS = 1024
# Our estimate of tokens is rough.
_MARGIN = 0.9
_SHRINK = 0.7


@dataclass
class Asking:
    """Lives as long as one answer."""

    spec: AgentSpec
    tools: list[ai.ToolDefinition]
    emit: Emit
    # What was left out before it came to the model's window.
    left_out: Sequence[str] = ()
    # Whether the answer fails, and does not go on without them, when the server refuses tools.
    needs_tools: bool = True
    retries: int = RETRIES
    began: Callable[[], None] | None = None

    # What this conversation needs, and other users of the model do not.
    _ceiling: int | None = field(default=None, init=False)
    _tools_as_text: bool = field(default=False, init=False)
    _skips_unanswered: bool = field(default=False, init=False)
    _skips_earlier_files: bool = field(default=False, init=False)
    _skips_files: bool = field(default=False, init=False)
    # The keys of the files that the latest reply was shown.
    seen: set[str | None] = field(default_factory=set, init=False)

    @property
    def author(self) -> str:
        return f"{self.spec.connection.kind}/{self.spec.model}"

    async def reply(self, material: Material) -> Reply:
        """Raises ProviderFailure."""
        definitions = [[t.name, t.description, t.parameters_json_schema] for t in self._offered()]
        tool_tokens = estimate_tokens(json.dumps(definitions)) if definitions else 0
        material = replace(material, tool_tokens=tool_tokens, author=self.author)
        if self.spec.connection.kind == Kind.QUOTES:
            material = history.without_unanswered(material)
        prepared = self._prepare(material)
        if prepared.tokens > traits.SMALL_PROMPT and not self._traits().window:
            listed = await traits.read_list(self.spec.connection, self.spec.model)
            prepared = self._prepare(material) if listed.window else prepared
        for _ in range(MAX_FORMS - 1):
            call = self._call(prepared, material)
            another: Prepared | None
            try:
                reply = await call.run()
            except ProviderFailure as failure:
                if call.has_spoken:
                    raise
                if failure.complaint == Complaint.TOOLS and call.tools and not self.needs_tools:
                    traits.learn(self.spec.connection, self.spec.model, takes_tools=False)
                    material = replace(material, tool_tokens=0)
                    prepared = self._prepare(material)
                    continue
                another = await self._another_form(failure, prepared, material)
                if another is None:
                    raise
            else:
                # Azure's filter answers a prompt that it refuses with an empty reply.
                filtered = reply.ending == Ending.CONTENT_FILTER and not call.has_spoken
                self._skips_unanswered |= filtered
                another = self._prepare(material) if filtered else prepared
                if another.outline == prepared.outline:
                    return self._taken(prepared, reply)
            prepared = another
        return self._taken(prepared, await self._call(prepared, material).run())

    def _traits(self) -> Traits:
        known = traits.of(self.spec.connection, self.spec.model)
        if self._skips_files:
            known = replace(known, takes_images=False, takes_pdfs=False)
        as_text = self._tools_as_text or not (self.needs_tools or known.takes_tools)
        return replace(known, tool_messages=False) if as_text else known

    def _offered(self) -> list[ai.ToolDefinition]:
        return self.tools if self.needs_tools or self._traits().takes_tools else []

    def _prepare(self, material: Material) -> Prepared:
        known = self._traits()
        fitting = known.window and int(
            (known.window - self._for_the_answer(known.window)) * _MARGIN
        )
        room = min(filter(None, (fitting, known.ceiling, self._ceiling)), default=None)
        given = history.without_unanswered(material) if self._skips_unanswered else material
        if self._skips_earlier_files:
            given = history.without_earlier_files(given)
        prepared = history.prepare(given, known, room)
        if len(given.messages) < len(material.messages):
            prepared.left_out.append("Earlier questions with no answer: the provider refused them.")
        return prepared

    def _for_the_answer(self, window: int) -> int:
        return min(self.spec.config.max_tokens or min(_ANSWER_TOKENS, window // 4), window // 2)

    def _call(self, prepared: Prepared, material: Material) -> ModelCall:
        connection, notes = self.spec.connection, [*self.left_out, *prepared.left_out]
        if (
            prepared.tokens > catalogue.OLLAMA_WINDOW
            and not connection.context_window
            and catalogue.has_ollamas_port(connection)
        ):
            notes.append(catalogue.OLLAMA_WARNING)
        if not (tools := self._offered()) and self.tools:
            notes.append("All tools: the provider says that this model cannot use them.")
        if any(f.key for m in material.messages[-2:] for f in m.attachments) and not prepared.shown:
            notes.append("The attached files: the model is only told that they came.")
        self.emit(events.Prompted(prepared.outline, [tool.name for tool in tools], notes))
        # A window that we only learned may be out of date, so the provider has the last word on it.
        if connection.context_window and prepared.tokens > connection.context_window:
            raise ProviderFailure(
                "The message is too long for the model, with the agent's instructions: about "
                f"{prepared.tokens:,} tokens, of {connection.context_window:,}. Send a shorter one."
            )
        return ModelCall(
            connection,
            self.spec.model,
            prepared.instructions,
            prepared.history,
            self.emit,
            self._options(prepared, material),
            tools,
            retries=self.retries,
            began=self.began,
            file_tokens=files.tokens_of(prepared.shown),
        )

    def _options(self, prepared: Prepared, material: Material) -> ai.ModelSettings:
        config, kind, options = self.spec.config, self.spec.connection.kind, ai.ModelSettings()
        if config.temperature is not None:
            options["temperature"] = config.temperature
        if config.max_tokens:
            options["max_tokens"] = config.max_tokens
            # Servers refuse a limit that does not fit beside the prompt.
            if window := self._traits().window:
                free = max(self._for_the_answer(window), window - 2 * prepared.tokens)
                options["max_tokens"] = min(config.max_tokens, free)
        # Claude's thinking needs a budget of its own, which a limit on the answer would undercut.
        can_think = kind == Kind.ANTHROPIC and not config.max_tokens
        if config.send_reasoning and (can_think or kind == Kind.GOOGLE):
            options["thinking"] = True
        return options | clients.prompt_caching(
            self.spec.connection,
            fixed_tokens=estimate_tokens(material.instructions) + material.tool_tokens,
            # Sources go with one turn alone, so only a call after a tool would read them back.
            messages=bool(self.tools or not material.sources),
        )

    def _taken(self, prepared: Prepared, reply: Reply) -> Reply:
        self.seen = {file.key for file in prepared.shown}
        if prepared.tokens > self._traits().largest_taken:
            traits.learn(self.spec.connection, self.spec.model, largest_taken=prepared.tokens)
        return reply

    async def _another_form(
        self, failure: ProviderFailure, refused: Prepared, material: Material
    ) -> Prepared | None:
        connection, model, before = self.spec.connection, self.spec.model, self._traits()
        parts = [part for message in refused.history for part in message.parts]
        has_calls = any(part.part_kind == "tool-call" for part in parts)
        options = self._options(refused, material)

        def is_same(form: Prepared) -> bool:
            return form.outline == refused.outline and self._options(form, material) == options

        match failure.complaint:
            case Complaint.TOO_LONG:
                await self._learn_size(failure, refused, material)
            case Complaint.CALL_IDS if before.call_ids != traits.SHORT_CALL_IDS:
                traits.learn(connection, model, call_ids=traits.SHORT_CALL_IDS)
                return self._prepare(material) if has_calls else None
            case Complaint.ROLES if has_calls:
                traits.learn(connection, model, tool_messages=False)
            case Complaint.ROLES | Complaint.SYSTEM_ROLE:
                traits.learn(connection, model, system_role=False)
            case Complaint.REASONING:
                self._tools_as_text = True
            # A model that takes no PDFs may still take images.
            case Complaint.FILES if any(file.pages for file in refused.shown):
                traits.learn(connection, model, takes_pdfs=False)
            case Complaint.FILES if refused.shown:
                traits.learn(connection, model, takes_images=False)
            case Complaint.CONTENT | Complaint.FILES:
                self._skips_unanswered = True
        another = self._prepare(material)
        # One user's file may be at fault, so nothing is learned about the model.
        if refused.shown and (failure.complaint or failure.may_be_a_file):
            if is_same(another):
                self._skips_earlier_files = True
                another = self._prepare(material)
            if is_same(another):
                self._skips_files = True
                another = self._prepare(material)
        return None if is_same(another) else another

    async def _learn_size(
        self, failure: ProviderFailure, refused: Prepared, material: Material
    ) -> None:
        connection, model = self.spec.connection, self.spec.model
        options = self._options(refused, material)
        if failure.window:
            window = min(failure.window, connection.context_window or failure.window)
            known = traits.learn(connection, model, window=window)
        else:
            known = await traits.read_list(connection, model)
        fitted = self._prepare(material)
        if fitted.tokens < refused.tokens or self._options(fitted, material) != options:
            return
        if known.window and refused.tokens > known.window:
            return
        # Either no window is known, or this text takes more tokens than we estimate.
        self._ceiling = int(refused.tokens * _SHRINK)
        if not refused.shown:  # A file's bytes say nothing of how much text the model takes.
            traits.learn_ceiling(connection, model, refused.tokens, self._ceiling)
