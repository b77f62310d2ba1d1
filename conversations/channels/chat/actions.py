"""What the chat page asks of the server. Each takes JSON, and answers a refusal in the chat's words."""

from collections.abc import AsyncIterator, Awaitable, Callable
from functools import wraps
from typing import Annotated, Any, ClassVar, TypeVar
from uuid import UUID

from django.db import OperationalError, transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.views.decorators.http import require_POST
from pydantic import Field

from agents.config import translating
from agents.engine.messages import ChatMessage, Part, Text
from agents.secret_keys.user_tokens import is_visitor
from conversations.answering.actions.showing import for_the_user
from conversations.answering.handover import contacts, handovers, listening
from conversations.answering.handover.status import HandoverStatus
from conversations.answering.turns import rate_limits, turn_context
from conversations.answering.turns.admission import TooDeep
from conversations.answering.turns.models import SpentApproval
from conversations.answering.turns.request import MAX_MESSAGES, ToolOptions, TurnRequest
from conversations.answering.turns.turn import Turn
from conversations.channels.chat import carrying, files, guests, limits, showing
from conversations.channels.chat.files import ChosenFile
from conversations.channels.chat.guests import Guest
from conversations.channels.streaming import stream
from conversations.models import HandoverCause, Message
from conversations.models.episode import BEST_RATING, MAX_COMMENT
from conversations.models.message import CALL_FOR_A_PERSON
from conversations.outcomes.feedback import votes
from conversations.outcomes.insights.budgets import OverBudget
from conversations.records import transcripts
from conversations.records.attachments import queueing
from conversations.records.attachments.limits import FileRefusal
from conversations.records.privacy import erasure, user_data
from dashboard.errors import Conflict, DatabaseUnavailable, Refusal, TooLarge
from dashboard.language import markdown
from dashboard.roles import public
from dashboard.storage.batches import ids_of
from dashboard.storage.database import in_database
from dashboard.validation import Payload, parse_json, validate
from dashboard.web import event_streams

MAX_CHARACTERS = 4000
Identifier = Annotated[str, Field(pattern=guests.ID_PATTERN)]
_MAX_DETAIL = 500


class About(Payload):
    max_bytes: ClassVar[int | None] = limits.MAX_SMALL_BODY

    conversation: Identifier


class _Opening(About):
    # For a signed-in user, whose chat may have begun on another device.
    resume: bool = False
    # The chat that they left for a new one, in which they have not yet written.
    left: Identifier | None = None


class Sent(About):
    max_bytes = None

    id: Identifier | None = None
    text: str = ""
    context: Any = None
    retry: bool = False
    wants_person: bool = False
    # In place of a text: approvals for the last answer, by the ID of the call.
    decisions: dict[Annotated[str, Field(max_length=128)], bool] = Field(
        default_factory=dict, max_length=limits.MAX_DECISIONS
    )
    carried: list[str] = Field(default_factory=list, max_length=MAX_MESSAGES)
    files: list[ChosenFile] = Field(default_factory=list)


class Vote(About):
    message: str = Field(max_length=128)
    vote: int = Field(ge=0, le=1)
    comment: str = Field("", max_length=1000)


class Waiting(About):
    contact: str = Field("", max_length=200)
    withdraw: bool = False
    only_address: bool = False


class _Rating(About):
    rating: int = Field(ge=1, le=BEST_RATING)
    comment: str | None = Field(None, max_length=MAX_COMMENT)


class Following(About):
    after: int = Field(0, ge=0, lt=2**63)


Body = TypeVar("Body", bound=About)
Handler = Callable[[Guest, Body, str], Awaitable[HttpResponseBase]]


def _sentence(refusal: Refusal, guest: Guest | None, accepted: str) -> str:
    words = (guest.chat if guest else translating.usual_chat(accepted)).words
    if guest and guest.sees_draft:
        return refusal.message  # Its editor wants the cause.
    if guest and isinstance(refusal, OverBudget):
        return guest.config.budget.message.strip() or words.unavailable
    if isinstance(refusal, TooDeep | limits.ChatFull):
        return words.too_deep
    if isinstance(refusal, FileRefusal):
        return files.sentence(refusal, words)
    if isinstance(refusal, contacts.NoAddress):
        return words.no_address
    by_status = {401: words.signed_out, 413: words.too_long, 429: words.too_fast}
    return by_status.get(refusal.status, words.unavailable)


def _refused(refusal: Refusal, guest: Guest | None, accepted: str = "") -> JsonResponse:
    # Its frames hold the body, and would keep it until garbage is next collected.
    refusal.__traceback__ = None
    # `detail` is for the site's developer, whose context or token may be at fault.
    detail = refusal.message[:_MAX_DETAIL] if refusal.status in {400, 401, 413, 422} else None
    told = {"error": refusal.code, "message": _sentence(refusal, guest, accepted), "detail": detail}
    return JsonResponse(told, status=refusal.status, headers=refusal.headers)


def _let_in(guest: Guest, request: HttpRequest, kind: type[Body], ip_address: str) -> Body:
    limits.count_request(guest, ip_address)
    raw = limits.body_of(request, kind.max_bytes)
    guests.identify(guest, request)
    body = validate(kind, parse_json(raw))
    guest.claim(body.conversation)
    return body


def action(kind: type[Body]) -> Callable[[Handler[Body]], Callable[..., Any]]:
    """The handler gets the guest, the checked body and the IP address."""

    def decorate(handler: Handler[Body]) -> Callable[..., Any]:
        @public
        @require_POST
        @wraps(handler)
        async def view(request: HttpRequest, agent_id: UUID) -> HttpResponseBase:
            guest, ip_address = None, request.META.get("REMOTE_ADDR", "")
            try:
                guest = await in_database(guests.arriving, request, agent_id)
                body = await in_database(_let_in, guest, request, kind, ip_address)
                response = await handler(guest, body, ip_address)
                if guest.access:
                    guest.access.guard(response)
                return response
            except OperationalError as error:
                return _refused(
                    DatabaseUnavailable.logged(error), guest, guests.languages_of(request)
                )
            except Refusal as refusal:
                return _refused(refusal, guest, guests.languages_of(request))

        return view

    return decorate


@action(_Opening)
async def history(guest: Guest, body: _Opening, ip_address: str) -> HttpResponseBase:
    def read() -> dict[str, Any]:
        name = guest.latest(body.conversation, body.left) if body.resume else body.conversation
        conversation = guest.find(name)
        stored = transcripts.messages_of(conversation, guest.retention)
        shown = [row for row in stored if row.has_content and not row.replaced]
        shown = [row for row in shown if row.was_delivered_unasked or not row.unprompted]
        shown = user_data.without_others_mail(conversation, shown)
        # After a crash, a stored answer may still ask what the user has answered.
        asked = [p["call_id"] for row in shown for p in row.parts if p.get("state") == "approval"]
        decided = set(SpentApproval.objects.filter(pk__in=asked).values_list("pk", flat=True))
        messages = "".join(showing.html(row, guest, decided=decided) for row in shown)
        actions = for_the_user(conversation, guest.retention)
        return {
            "conversation": name,
            "html": messages + showing.of_actions(actions, guest).strip(),
            "after": max((row.pk for row in shown if row.author or row.unprompted), default=0),
            "withPeople": conversation.with_people,
        }

    return JsonResponse(await in_database(read))


@action(Sent)
async def send(guest: Guest, body: Sent, ip_address: str) -> HttpResponseBase:
    if len(body.text) > MAX_CHARACTERS:
        raise TooLarge(f"A message is at most {MAX_CHARACTERS:,} characters.")
    limits.check_carried(body.carried)
    needed = body.carried if body.decisions or guest.channel.history == "client" else []
    carried = list(carrying.unwrap(needed, guest, body.conversation))
    messages = carried if guest.channel.history == "client" else []
    if body.decisions:
        messages = messages or await in_database(_last_message, guest, body, carried)
        if not (messages and carrying.awaits_approval(messages[-1])):
            raise Conflict("Nothing awaits approval.")
    elif body.id and (body.text.strip() or body.files):
        context = turn_context.checked(body.context, ("context",))
        said: list[Part] = [Text(text=body.text.strip())] if body.text.strip() else []
        said += files.parts_for(body.files, guest)
        name = CALL_FOR_A_PERSON * body.wants_person + body.id
        messages.append(ChatMessage(id=name, role="user", parts=said, turn_context=context))
    else:
        raise Refusal("A message needs an id and a text.")
    asked = TurnRequest(
        channel=guest.channel,
        agent=guest.agent,
        definition=guest.definition,
        messages=messages,
        conversation_id=body.conversation,
        user_id=guest.user_id,
        user_claims=guest.claims,
        ip_address=ip_address,
        address_limit=guest.limit,
        use_cache=not body.retry,
        # A browser is not a person: the next to sit at it would be greeted as the last.
        use_memory=not is_visitor(guest.user_id),
        tools=ToolOptions(decisions=body.decisions),
        wants_person=body.wants_person,
        accept_language=guest.accepted,
    )
    turn = await Turn.begin(asked)
    return stream(turn, showing.ChatStream(turn, guest))


@public
@require_POST
async def shrink(request: HttpRequest, agent_id: UUID) -> HttpResponseBase:
    """Its body is one file, and not JSON."""
    guest, ip_address = None, request.META.get("REMOTE_ADDR", "")
    try:
        guest = await in_database(guests.arriving, request, agent_id)
        await in_database(files.let_in, guest, request, ip_address)
        sender = rate_limits.sender(guest.user_id, ip_address)
        return JsonResponse(await queueing.in_turn(lambda: files.shrunk(request), sender))
    except OperationalError as error:
        return _refused(DatabaseUnavailable.logged(error), guest, guests.languages_of(request))
    except Refusal as refusal:
        return _refused(refusal, guest, guests.languages_of(request))


def _last_message(guest: Guest, body: Sent, carried: list[ChatMessage]) -> list[ChatMessage]:
    stored = transcripts.messages_of(guest.find(body.conversation), guest.retention)
    last = [row for row in stored if not (row.replaced or row.came_unasked)][-1:]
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
        elif body.only_address:
            handovers.leave_address(pk, contacts.checked(body.contact))
        else:
            contact = body.contact and contacts.checked(body.contact)
            handovers.request(pk, contact, HandoverCause.BUTTON)

    await in_database(change)
    return HttpResponse(status=204)


@action(_Rating)
async def rate(guest: Guest, body: _Rating, ip_address: str) -> HttpResponseBase:
    @transaction.atomic
    def give() -> HandoverStatus:
        _count(guest, ip_address)
        return handovers.rate(guest.find(body.conversation).pk, body.rating, body.comment)

    return JsonResponse({"comment": (await in_database(give)).comment})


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
        async for news in listening.follow(pk, body.after, guest.accepted):
            match news:
                case Message():
                    reply = {"html": showing.html(news, guest), "after": news.pk}
                    yield event_streams.frame("reply", reply)
                case HandoverStatus():
                    html = markdown.with_numbers_isolated(news.message)
                    own = {
                        "state": news.state,
                        "contact": news.contact,
                        "messageHtml": html,
                        "backMessage": news.back_message,
                        "comment": news.comment,
                        "mails": news.mails,
                    }
                    yield event_streams.frame("handover", news.shape() | own)
                case listening.Acted(actions):
                    cards = {"html": showing.of_actions(actions, guest)}
                    yield event_streams.frame("actions", cards)
                case listening.Deleted():
                    yield event_streams.frame("deleted", {})
                case None:
                    yield event_streams.HEARTBEAT

    return event_streams.respond(frames((await in_database(guest.find, body.conversation)).pk))
