"""Makes sample conversations as plain rows, which is fast enough for a million."""

import json
import random
import uuid
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from typing import Any

from django.db import connection, transaction
from django.db.models import Model

from agents.engine.events import Ending
from agents.engine.model_call import estimate_tokens
from agents.models import Agent
from conversations import summaries
from conversations.insights import totals
from conversations.insights.models import TurnUsage
from conversations.models import Conversation, Feedback, Message, ReviewState, Source, Status
from conversations.samples import scripts
from conversations.search import index
from conversations.search.models import SearchEntry
from dashboard.language.terms import terms
from dashboard.language.text import shorten
from dashboard.storage import bulk

MODEL = "sample-model"
_ORDER = "0000000"  # stands for the order number until a conversation is given its own
_FAILURE = "The provider “Sample” is limiting our requests (429). Try again shortly."
_ENDINGS = (
    [Ending.STOP] * 95
    + [Ending.ERROR, Ending.INTERRUPTED, Ending.INTERRUPTED]
    + [Ending.LENGTH] * 2
)
_STATUSES = {Ending.ERROR: Status.FAILED, Ending.INTERRUPTED: Status.INTERRUPTED}


@dataclass(frozen=True)
class Wording:
    parts: str
    terms: str
    title: str
    tokens: int


@cache
def _wording(template: str, product: int, ending: Ending) -> Wording:
    name, price = scripts.PRODUCTS[product]
    text = template.format(product=name, price=price, order=_ORDER).replace(
        " ?", "?", "{order}" in template
    )
    text = {Ending.STOP: text, Ending.ERROR: ""}.get(ending, text[: len(text) // 2])
    parts = json.dumps([{"type": "text", "text": text}] if text else [])
    return Wording(parts, index.column_for(text), shorten(text, 60), estimate_tokens(text))


@cache
def _context(product: int, locale: str) -> tuple[str, str]:
    page = "/products/" + scripts.PRODUCTS[product][0].lower().replace(" ", "-")
    return json.dumps({"page": page, "locale": locale}), " " + " ".join(terms(f"{page} {locale}"))


class Generator:
    def __init__(
        self, agent: Agent, customers: int, second_version_at: datetime, private: bool
    ) -> None:
        self.agent_id = agent.pk.hex
        self.customers = customers
        self.second_version_at = second_version_at
        self.private = private
        self.random = random.Random(Conversation.objects.count())
        self.rows: dict[type[Model], list[dict[str, Any]]] = defaultdict(list)
        self.days: dict[tuple[date, int], tuple[Counter[str], list[int]]] = defaultdict(
            lambda: (Counter(), [])
        )
        # Both databases read UTC in this form.
        self.zone = "" if connection.vendor == "sqlite" else "+00"

    @transaction.atomic
    def add(self, moments: list[datetime]) -> None:
        turns = self.random.choices([1, 2, 3, 5], [55, 30, 12, 3], k=len(moments))
        self.message_ids = iter(bulk.reserve_ids(Message, 2 * sum(turns)))
        ids = bulk.reserve_ids(Conversation, len(moments))
        for pk, moment, count in zip(ids, moments, turns, strict=True):
            self._conversation(pk, moment.replace(tzinfo=None), count)
        for model in (Conversation, Message, SearchEntry, Feedback, TurnUsage):
            bulk.insert(model, self.rows.pop(model, []))
        while self.days:
            (day, version), (counts, waits) = self.days.popitem()
            moment = datetime.combine(day, time.min, UTC)
            totals.add(uuid.UUID(self.agent_id), version, Source.SAMPLE, moment, waits, **counts)

    def _conversation(self, pk: int, moment: datetime, turns: int) -> None:
        pick = self.random.choice
        product = self.random.randrange(len(scripts.PRODUCTS))
        order = str(self.random.randrange(10**6, 10**7))
        version = 1 if moment < self.second_version_at.replace(tzinfo=None) else 2
        started, title, figures, prompt = f"{moment}{self.zone}", "", [], 380
        exchanges = [pick(scripts.OPENINGS), *self.random.sample(scripts.FOLLOW_UPS, turns - 1)]
        # "Thanks" comes last.
        exchanges.sort(key=lambda exchange: exchange is scripts.FOLLOW_UPS[0])
        for depth, exchange in enumerate(exchanges):
            at = f"{moment + timedelta(seconds=25 * depth)}{self.zone}"
            question = _wording(pick(exchange.questions), product, Ending.STOP)
            context = (
                _context(product, pick(scripts.LOCALES)) if not depth and pk % 3 == 0 else None
            )
            self._message(pk, "user", at, question, order, context, {})
            title = title or question.title.replace(_ORDER, order)

            ending = pick(_ENDINGS)
            answer = _wording(exchange.answer, product, ending)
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
            vote = self._vote(message, exchange, at, version)
            counts, waits = self.days[moment.date(), version]
            counts.update(conversations=not depth, answers=1, tokens=prompt + answer.tokens)
            counts.update(errors=ending == Ending.ERROR, up=vote == 1, down=vote == 0)
            counts.update({"cost": Decimal(str(used["cost"]))})
            waits.append(wait)
            figures += [
                (False, "", "", None, 0, 0, None),
                (False, status, ending, version, prompt, answer.tokens, vote),
            ]

        summary = summaries.of(figures)
        state = (
            ReviewState.ATTENTION if summary["failed"] or summary["downvoted"] else ReviewState.NEW
        )
        row = {
            "id": pk,
            "agent_id": self.agent_id,
            "external_id": f"alg_cnv_sample{pk}",
            "user_id": f"customer-{1000 + self.random.randrange(self.customers)}" if pk % 4 else "",
            "source": Source.SAMPLE.value,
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

    def _vote(self, message: int, exchange: scripts.Exchange, at: str, version: int) -> int | None:
        roll = self.random.random()
        if roll > 0.16:
            return None
        vote = int(roll > (0.06 if version == 1 else 0.035))
        note = exchange.complaint if not (vote or self.private) and roll < 0.03 else ""
        row = {
            "id": uuid.uuid4().hex,
            "message_id": message,
            "vote": vote,
            "tags": "[]",
            "notes": note,
        }
        self.rows[Feedback].append({**row, "created_at": at, "updated_at": at})
        return vote
