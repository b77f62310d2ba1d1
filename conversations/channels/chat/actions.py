"""What the chat page asks of the server. Each takes JSON, and answers a refusal in the chat's words."""

from collections.abc import AsyncIterator, Awaitable, Callable
from functools import wraps
from typing import Annotated, Any, TypeVar
from uuid import UUID

from django.db import OperationalError, transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.views.decorators.http import require_POST
from pydantic import Field

from agents.config.chat import Words
from agents.engine.messages import ChatMessage, Text
from agents.secret_keys.user_tokens import is_visitor
from conversations.answering.handover import handovers, listening
from conversations.answering.handover.status import HandoverStatus
from conversations.answering.turns import rate_limits, turn_context
from conversations.answering.turns.admission import TooDeep
from conversations.answering.turns.request import MAX_MESSAGES, ToolOptions, TurnRequest
from conversations.answering.turns.turn import Turn
from conversations.channels.chat import carrying, guests, showing
from conversations.channels.chat.guests import Guest
from conversations.channels.streaming import stream
from conversations.models import Message
from conversations.models.message import CALL_FOR_A_PERSON
from conversations.outcomes.feedback import votes
from conversations.outcomes.insights.budgets import OverBudget
from conversations.records import transcripts
from conversations.records.privacy import erasure
from dashboard.errors import Conflict, DatabaseUnavailable, Refusal, TooLarge
from dashboard.roles import public
from dashboard.storage.batches import ids_of
from dashboard.storage.database import in_database
from dashboard.validation import Payload, parse_json, validate
from dashboard.web import event_streams

MAX_CHARACTERS = 4000
# The page makes these up. Their form keeps them apart from the IDs that an app may choose.
Identifier = Annotated[str, Field(pattern=r"^chat_[0-9a-f]{24,64}$")]


class About(Payload):
    conversation: Identifier


class Sent(About):
    id: Identifier | None = None
    text: str = ""
    context: Any = None
    retry: bool = False
    wants_person: bool = False
    # In place of a text: approvals for the last answer, by the ID of the call.
    decisions: dict[str, bool] = Field(default_factory=dict)
    carried: list[str] = Field(default_factory=list, max_length=MAX_MESSAGES)


class Vote(About):
    message: str = Field(max_length=128)
    vote: int = Field(ge=0, le=1)
    comment: str = Field("", max_length=1000)


class Waiting(About):
    contact: str = Field("", max_length=200)
    withdraw: bool = False


class Following(About):
    after: int = Field(0, ge=0, lt=2**63)


Body = TypeVar("Body", bound=About)
Handler = Callable[[Guest, Body, str], Awaitable[HttpResponseBase]]


def _sentence(refusal: Refusal, guest: Guest | None) -> str:
    words = guest.chat.words if guest else Words()
    if guest and guest.sees_draft:
        return refusal.message  # Its editor wants the cause.
    if guest and isinstance(refusal, OverBudget):
        return guest.config.budget.message.strip() or words.unavailable
    if isinstance(refusal, TooDeep):
        return words.too_deep
    by_status = {401: words.signed_out, 413: words.too_long, 429: words.too_fast}
    return by_status.get(refusal.status, words.unavailable)


def action(kind: type[Body]) -> Callable[[Handler[Body]], Callable[..., Any]]:
    """The handler gets the guest, the checked body and the IP address."""

    def decorate(handler: Handler[Body]) -> Callable[..., Any]:
        @public
        @require_POST
        @wraps(handler)
        async def view(request: HttpRequest, agent_id: UUID) -> HttpResponseBase:
            guest = None
            try:
                guest = await in_database(guests.arriving, request, agent_id)
                await in_database(guests.identify, guest, request)
                body = validate(kind, parse_json(request.body))
                response = await handler(guest, body, request.META.get("REMOTE_ADDR", ""))
                if guest.access:
                    guest.access.guard(response)
                return response
            except OperationalError as error:
                refusal: Refusal = DatabaseUnavailable.logged(error)
            except Refusal as error:
                refusal = error
            # `detail` is for the site's developer, whose context or token may be at fault.
            detail = refusal.message if refusal.status in {400, 401, 422} else None
            told = {"error": refusal.code, "message": _sentence(refusal, guest), "detail": detail}
            return JsonResponse(told, status=refusal.status, headers=refusal.headers)

        return view

    return decorate


@action(About)
async def history(guest: Guest, body: About, ip_address: str) -> HttpResponseBase:
    def read() -> dict[str, Any]:
        conversation = guest.find(body.conversation)
        stored = transcripts.messages_of(conversation, guest.retention)
        shown = [row for row in stored if row.has_content and not row.replaced]
        return {
            "html": "".join(showing.html(row, guest) for row in shown),
            "after": max((row.pk for row in shown if row.author), default=0),
            "withPeople": conversation.with_people,
        }

    return JsonResponse(await in_database(read))


@action(Sent)
async def send(guest: Guest, body: Sent, ip_address: str) -> HttpResponseBase:
    if len(body.text) > MAX_CHARACTERS:
        raise TooLarge(f"A message is at most {MAX_CHARACTERS:,} characters.")
    carried = list(carrying.unwrap(body.carried, guest, body.conversation))
    messages = carried if guest.channel.history == "client" else []
    if body.decisions:
        messages = messages or await in_database(_last_message, guest, body, carried)
        if not (messages and carrying.awaits_approval(messages[-1])):
            raise Conflict("Nothing awaits approval.")
    elif body.id and body.text.strip():
        context = turn_context.checked(body.context, ("context",))
        said = [Text(text=body.text.strip())]
        name = CALL_FOR_A_PERSON * body.wants_person + body.id
        messages.append(ChatMessage(id=name, role="user", parts=[*said], turn_context=context))
    else:
        raise Refusal("A message needs an id and a text.")
    asked = TurnRequest(
        channel=guest.channel,
        agent=guest.agent,
        definition=guest.definition,
        messages=messages,
        conversation_id=body.conversation,
        user_id=guest.user_id,
        ip_address=ip_address,
        address_limit=guest.limit,
        use_cache=not body.retry,
        # A browser is not a person: the next to sit at it would be greeted as the last.
        use_memory=not is_visitor(guest.user_id),
        tools=ToolOptions(decisions=body.decisions),
        wants_person=body.wants_person,
    )
    turn = await Turn.begin(asked)
    return stream(turn, showing.ChatStream(turn, guest))


def _last_message(guest: Guest, body: Sent, carried: list[ChatMessage]) -> list[ChatMessage]:
    stored = transcripts.messages_of(guest.find(body.conversation), guest.retention)
    last = [row for row in stored if not (row.replaced or row.author)][-1:]
    held = {message.id: message for message in carried}
    return [held.get(row.external_id) or row.as_chat() for row in last]


def _count(guest: Guest, ip_address: str) -> None:
    """What is no message has a count of its own, since each may send a webhook."""
    if not guest.sees_draft:
        rate_limits.take_for_address(guest.agent.pk, "chat action", ip_address, guest.limit)


@action(Vote)
async def vote(guest: Guest, body: Vote, ip_address: str) -> HttpResponseBase:
    comment = body.comment.strip()

    @transaction.atomic
    def give() -> None:
        _count(guest, ip_address)
        changes = {"vote": body.vote, **({"notes": comment} if comment else {})}
        votes.give(guest.agent, guest.user_id, body.message, changes, create=True)

    await in_database(give)
    return HttpResponse(status=204)


@action(Waiting)
async def waiting(guest: Guest, body: Waiting, ip_address: str) -> HttpResponseBase:
    @transaction.atomic
    def change() -> None:
        _count(guest, ip_address)
        pk = guest.find(body.conversation).pk
        if body.withdraw:
            handovers.withdraw(pk)
        else:
            handovers.request(pk, body.contact)

    await in_database(change)
    return HttpResponse(status=204)


@action(About)
async def delete(guest: Guest, body: About, ip_address: str) -> HttpResponseBase:
    """Earlier chats go too, because the page has no other way back to them."""

    def erase() -> None:
        if ids := ids_of(guest.everything()):
            erasure.delete_ids(ids, actor="A user of the chat", where=f"of “{guest.agent}”")

    await in_database(erase)
    return HttpResponse(status=204)


@action(Following)
async def events(guest: Guest, body: Following, ip_address: str) -> HttpResponseBase:
    async def frames(pk: int) -> AsyncIterator[str]:
        async for news in listening.follow(pk, body.after):
            match news:
                case Message():
                    reply = {"html": showing.html(news, guest), "after": news.pk}
                    yield event_streams.frame("reply", reply)
                case HandoverStatus():
                    yield event_streams.frame("handover", {**news.shape(), "state": news.state})
                case listening.Deleted():
                    yield event_streams.frame("deleted", {})
                case None:
                    yield event_streams.HEARTBEAT

    return event_streams.respond(frames((await in_database(guest.find, body.conversation)).pk))
