"""Makes sample conversations as plain rows, which is fast enough for a million."""

import json
import random
import uuid
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import cache
from typing import Any

from django.db import connection, transaction
from django.db.models import Model
from django.utils import timezone

from agents.engine.events import Ending
from agents.engine.messages import Part, Search, SourceList, Text, dump_parts
from agents.engine.tokens import estimate_tokens
from agents.models import Agent
from conversations.models import Conversation, Feedback, Message, ReviewState, Status, Traffic
from conversations.outcomes.insights import totals
from conversations.outcomes.insights.models import TurnUsage
from conversations.records import summaries
from conversations.records.search import index
from conversations.records.search.models import SearchEntry
from conversations.samples import knowledge, scripts
from conversations.samples.plots import Beat, Plots
from dashboard.app_settings import days
from dashboard.language.terms import terms
from dashboard.language.text import shorten
from dashboard.storage import bulk

MODEL = "sample-model"
_ORDER = "0000000"  # stands for the order number until a conversation is given its own
_FAILURE = "The provider “Sample” is limiting our requests (429). Try again shortly."
_ENDINGS = [Ending.STOP] * 197 + [Ending.ERROR, Ending.INTERRUPTED, Ending.LENGTH]
_STATUSES = {Ending.ERROR: Status.FAILED, Ending.INTERRUPTED: Status.INTERRUPTED}


@dataclass(frozen=True)
class Wording:
    parts: str
    terms: str
    title: str
    tokens: int


@cache
def _wording(template: str, ending: Ending = Ending.STOP, found: str | None = None) -> Wording:
    """`found` is None where nothing was searched."""
    text = template.format(order=_ORDER)
    text = {Ending.STOP: text, Ending.ERROR: ""}.get(ending, text[: len(text) // 2])
    parts: list[Part] = [Text(text=text)] if text else []
    if text and found is not None:
        sources = [knowledge.source(found, cited="[[1]]" in text)] if found else []
        searches = [
            Search(index=name, found=sum(f"//{name}/" in source.url for source in sources))
            for name in knowledge.INDICES
        ]
        parts.append(SourceList(sources=sources, searches=searches))
    stored = json.dumps(dump_parts(parts), separators=(",", ":"))
    return Wording(stored, index.column_for(text), shorten(text, 60), estimate_tokens(text))


@cache
def _context(product: int, locale: str) -> tuple[str, str]:
    page = "/products/" + scripts.PRODUCTS[product][0].lower().replace(" ", "-")
    return json.dumps({"page": page, "locale": locale}), " " + " ".join(terms(f"{page} {locale}"))


def _found(exchange: scripts.Exchange) -> str | None:
    return None if exchange.helps and not exchange.found else exchange.found


class Generator:
    def __init__(
        self, agent: Agent, customers: int, second_version_at: datetime, private: bool
    ) -> None:
        self.agent_id = agent.pk.hex
        self.customers = customers
        self.second_version_at = second_version_at
        self.private = private
        self.random = random.Random(Conversation.objects.filter(source=Traffic.SAMPLE).count())
        self.calendar = days.current()
        self.plots, self.now = Plots(self.random), timezone.now()
        self.rows: dict[type[Model], list[dict[str, Any]]] = defaultdict(list)
        self.days: dict[tuple[date, int], tuple[Counter[str], list[int]]] = defaultdict(
            lambda: (Counter(), [])
        )
        # Both databases read UTC in this form.
        self.zone = "" if connection.vendor == "sqlite" else "+00"

    @transaction.atomic
    def add(self, moments: list[datetime]) -> None:
        plots = [self.plots.next(self.now - moment) for moment in moments]
        self.message_ids = iter(bulk.reserve_ids(Message, 2 * sum(map(len, plots))))
        ids = bulk.reserve_ids(Conversation, len(moments))
        for pk, moment, beats in zip(ids, moments, plots, strict=True):
            self._conversation(pk, moment.replace(tzinfo=None), beats)
        for model in (Conversation, Message, SearchEntry, Feedback, TurnUsage):
            bulk.insert(model, self.rows.pop(model, []))
        while self.days:
            (day, version), (counts, waits) = self.days.popitem()
            moment = self.calendar.start_of(day)
            totals.add(
                uuid.UUID(self.agent_id), version, Traffic.SAMPLE, moment, waits, "", **counts
            )

    def _conversation(self, pk: int, moment: datetime, beats: list[Beat]) -> None:
        pick = self.random.choice
        product = self.random.randrange(len(scripts.PRODUCTS))
        order = str(self.random.randrange(10**6, 10**7))
        version = 1 if moment < self.second_version_at.replace(tzinfo=None) else 2
        started, title, figures, prompt = f"{moment}{self.zone}", "", [], 380
        day = self.calendar.day_of(moment.replace(tzinfo=UTC))
        for depth, beat in enumerate(beats):
            at = f"{moment + timedelta(seconds=25 * depth)}{self.zone}"
            question = _wording(beat.question)
            locale = pick(scripts.LOCALES)
            context = _context(product, locale) if not depth and pk % 3 == 0 else None
            self._message(pk, "user", at, question, order, context, {})
            title = title or question.title.replace(_ORDER, order)

            ending = pick(_ENDINGS)
            answer = _wording(beat.exchange.answer, ending, _found(beat.exchange))
            prompt += question.tokens + 20
            wait = round(self.random.lognormvariate(6.2, 0.4))
            used = {
                "version": version,
                "model": MODEL,
                "ending": ending.value,
                "input_tokens": prompt,
                "output_tokens": answer.tokens,
                "cost": f"{(prompt * 0.4 + answer.tokens * 1.6) / 10**6:.8f}",
                "first_token_ms": wait if answer.tokens else None,
            }
            status = _STATUSES.get(ending, Status.COMPLETE).value
            more = {
                "status": status,
                "error": _FAILURE * (ending == Ending.ERROR),
                "duration_ms": wait + 14 * answer.tokens,
            }
            message = self._message(pk, "assistant", at, answer, order, None, used | more)
            usage = {
                "agent_id": self.agent_id,
                "source": "sample",
                "started_at": at,
                "depth": 2 * depth + 1,
            }
            self.rows[TurnUsage].append({**used, **usage, "longest_call": answer.tokens})
            vote = self._vote(message, beat, at) if ending == Ending.STOP else None
            counts, waits = self.days[day, version]
            counts.update(conversations=not depth, answers=1, tokens=prompt + answer.tokens)
            counts.update(errors=ending == Ending.ERROR, up=vote == 1, down=vote == 0)
            counts.update({"cost": Decimal(str(used["cost"]))})
            waits.append(wait)
            figures += [
                (False, "", "", None, 0, 0, None),
                (False, status, ending, version, prompt, answer.tokens, vote),
            ]

        summary, customer = summaries.of(figures), self.random.randrange(self.customers)
        state = (
            ReviewState.ATTENTION if summary["failed"] or summary["downvoted"] else ReviewState.NEW
        )
        row = {
            "id": pk,
            "agent_id": self.agent_id,
            "external_id": f"alg_cnv_sample{pk}",
            "user_id": f"customer-{1000 + customer}" if customer % 4 else "",
            "source": Traffic.SAMPLE.value,
            "created_at": started,
            "last_message_at": at,
            "review_state": (ReviewState.REVIEWED if self.random.random() < 0.15 else state).value,
        }
        titled = {} if self.private else {"title": title, "title_written_at": started}
        self.rows[Conversation].append(row | summary | titled)

    def _message(
        self,
        conversation: int,
        role: str,
        at: str,
        wording: Wording,
        order: str,
        context: tuple[str, str] | None,
        more: dict[str, Any],
    ) -> int:
        pk = next(self.message_ids)
        row = {
            "id": pk,
            "conversation_id": conversation,
            "external_id": f"alg_msg_sample{pk}",
            "role": role,
        }
        row |= {
            "created_at": at,
            "updated_at": at,
            "parts": "[]",
            "has_content": not self.private,
            **more,
        }
        if not self.private:
            row |= {
                "parts": wording.parts.replace(_ORDER, order),
                "turn_context": context and context[0],
            }
            found = (context[1] if context else "") + wording.terms.replace(_ORDER, order)
            entry = {
                "message_id": pk,
                "conversation_id": conversation,
                "written_at": at,
                "terms": found,
            }
            self.rows[SearchEntry].append(entry)
        self.rows[Message].append(row)
        return pk

    def _vote(self, message: int, beat: Beat, at: str) -> int | None:
        if (vote := beat.vote) is None:
            return None
        explains = self.random.random() < 0.4 and not (vote or self.private)
        note = beat.exchange.complaint if explains else ""
        row = {
            "id": uuid.uuid4().hex,
            "message_id": message,
            "vote": vote,
            "tags": "[]",
            "notes": note,
        }
        self.rows[Feedback].append({**row, "created_at": at, "updated_at": at})
        return vote
