"""Everything that belongs to one end user."""

import hashlib
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from django.apps import apps
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.dispatch import Signal
from django.http import StreamingHttpResponse

from agents.knowledge import documents
from agents.knowledge.models import Change
from agents.secret_keys.user_tokens import ending_in, is_visitor
from conversations.models import Conversation, Message
from conversations.models.conversation import ConversationQuerySet
from conversations.models.message import EMAIL_IN_A_CHAT
from conversations.records import claims, transcripts
from conversations.records.auditing import agents_of
from conversations.records.exports import actions
from conversations.records.exports.shapes import timestamp
from conversations.records.exports.streaming import json_array
from conversations.records.memory import store
from conversations.records.privacy import erasure
from conversations.records.privacy.holdings import HOLDINGS, as_address, remove_with_user
from conversations.records.privacy.models import Receipt
from dashboard.app_settings import retention
from dashboard.app_settings.retention import Retention
from dashboard.audit import log
from dashboard.language.text import counted, json_line
from dashboard.mail import headers
from dashboard.storage import sql
from dashboard.storage.batches import ids_of
from dashboard.storage.encryption import fingerprint, fingerprints

# Sent with `user_id`, for what names a user in a way that `HOLDINGS` cannot say.
erased = Signal()


def email_digest(address: str) -> str | None:
    """None for what is no address. It has no key, so that it holds in another installation too."""
    if "@" not in address:
        return None
    # A mail spells a domain such as müller.de in ASCII, and a person does not.
    plain = (headers.address_in(address) or address.strip()).lower()
    return hashlib.sha256(plain.encode(errors="replace")).hexdigest()


def belonging_to(user_id: str) -> Q:
    """A user's conversations. An email address also finds those that were left or written from it."""
    digest = email_digest(user_id)
    return Q(user_id=user_id) | Q(user_email_digest=digest) if digest else Q(user_id=user_id)


def _conversations(user_id: str) -> ConversationQuerySet:
    assert user_id, "an empty ID would match every anonymous conversation"
    theirs = belonging_to(user_id)
    if digest := email_digest(user_id):  # They may have written in someone else's thread of email.
        others: QuerySet[Any] = QuerySet(apps.get_model("conversations.Participant"))
        wrote = others.filter(address__in=[as_address(user_id), digest], has_written=True)
        theirs |= Q(pk__in=[*wrote.values_list("conversation", flat=True)])
    return Conversation.objects.filter(theirs, deleted_at=None)


def meant_by(typed: str) -> str:
    """A user's ID, given either that or the label of exactly one visitor."""
    if not (ending := ending_in(typed.strip())) or _conversations(typed).exists():
        return typed
    alike = Conversation.objects.filter(user_id__endswith=ending, deleted_at=None)
    visitors = [*filter(is_visitor, alike.values_list("user_id", flat=True).distinct())]
    return visitors[0] if len(visitors) == 1 else typed


def holdings(user_id: str) -> list[tuple[str, int]]:
    conversations = _conversations(user_id)
    shown = [each for each in HOLDINGS if each.shown_as]
    return [(h.shown_as, h.of(conversations, user_id).filter(h.counted).count()) for h in shown]


def _not_typed(user_id: str) -> Q:
    """Anyone can leave any address in a chat, and its owner must not get what they wrote there."""
    mails = Message.objects.filter(conversation=OuterRef("pk"), role="user", email__isnull=False)
    is_a_thread = Exists(mails.exclude(external_id__startswith=EMAIL_IN_A_CHAT))
    history = Conversation.objects.history().filter(pk=OuterRef("pk"))
    return Q(user_id=user_id) | Q(contact_confirmed=True) | Q(is_a_thread) | Q(Exists(history))


def without_others_mail(conversation: Conversation, messages: Iterable[Message]) -> list[Message]:
    """For a chat's user, who may have left someone else's address."""
    return [each for each in messages if not _is_anothers(each, conversation, conversation.user_id)]


def _is_anothers(message: Message, conversation: Conversation, user_id: str) -> bool:
    """A mail in a chat is a user's own if its sender is their ID, or the address in their token."""
    if not (message.is_an_email_in_a_chat and message.email):
        return False
    vouched_for = claims.address_of(conversation) if conversation.user_id == user_id else ""
    return message.sender_digest not in {email_digest(user_id), email_digest(vouched_for)}


def others_mail(user_id: str, own: Sequence[int]) -> set[int]:
    mails = Message.objects.filter(
        conversation__in=sql.among(own), external_id__startswith=EMAIL_IN_A_CHAT
    ).select_related("conversation")
    return {each.pk for each in mails if _is_anothers(each, each.conversation, user_id)}


def export(user_id: str, *, actor: str) -> StreamingHttpResponse:
    rule = retention.current()
    ids = ids_of(
        Conversation.objects.visible(rule).filter(belonging_to(user_id), _not_typed(user_id))
    )
    memories = [store.shape(memory) for memory in store.of_user(user_id, rule)]
    owned = [
        {"index": document.index.name, "objectID": document.object_id, **document.record}
        for document in documents.owned_by(user_id).select_related("index")
    ]
    log.record(
        actor,
        log.Action.EXPORTED,
        f"one user's data, with {counted(len(ids), 'conversation')}",
        agents_of(ids),
    )
    rest = f',"memories":{json_line(memories)}' + (
        f',"documents":{json_line(owned)}' if owned else ""
    )
    if earlier := _earlier_versions(user_id):
        rest += f',"earlierDocuments":{json_line(earlier)}'
    if mails := _mail_elsewhere(user_id, ids, rule):
        rest += f',"emails":{json_line(mails)}'
    if unstored := actions.without_conversation(user_id, rule):
        rest += f',"actions":{json_line(unstored)}'
    return json_array(
        ids, before='{"conversations":', after=rest + "}", without=others_mail(user_id, ids)
    )


def _mail_elsewhere(user_id: str, own: Sequence[int], rule: Retention) -> list[dict[str, Any]]:
    """What they wrote in other people's conversations, without the rest of those."""
    if not (digest := email_digest(user_id)):
        return []
    others = list(_conversations(user_id).visible(rule).exclude(pk__in=sql.among(own)))
    return [
        {
            "createdAt": timestamp(each.created_at),
            "subject": each.email.get("subject", ""),
            "whole": each.email.get("whole", ""),
            "attachments": [file["name"] for file in each.attachments],
        }
        for messages in transcripts.by_conversation(others, rule).values()
        for each in messages
        if each.email and each.sender_digest == digest
    ]


def _earlier_versions(user_id: str) -> list[dict[str, Any]]:
    theirs = Change.objects.kept().filter(owner=user_id, owner__gt="", record__isnull=False)
    rows = theirs.order_by("pk").values_list("index__name", "object_id", "created_at", "record")
    return [
        {"index": index, "objectID": object_id, "until": until.isoformat(), "document": record}
        for index, object_id, until, record in rows
    ]


@transaction.atomic
def erase(user_id: str, *, actor: str) -> Receipt:
    """In one step, so that a crash leaves either all of it or none."""
    counts = holdings(user_id)
    agents = agents_of(ids := ids_of(_conversations(user_id)))
    erasure.hide(ids)
    digest = email_digest(user_id)
    receipt = Receipt.objects.create(
        user_fingerprint=fingerprint("user", user_id),
        email_fingerprint=digest and fingerprint("user", digest),
        counts=counts,
        actor=actor,
        ready=True,
    )
    remove_with_user(user_id)
    erased.send(None, user_id=user_id)
    log.record(actor, log.Action.USER_ERASED, f"receipt {receipt}", agents)
    erasure.finish_later("Erase a user", actor=actor)
    return receipt


def receipts(user_id: str) -> QuerySet[Receipt]:
    return Receipt.objects.filter(user_fingerprint__in=fingerprints("user", user_id))


def last_erasures(user_ids: Iterable[str]) -> dict[str, datetime]:
    """By user ID, or by the digest of an email address."""
    users = {mark: each for each in set(user_ids) if each for mark in fingerprints("user", each)}
    found = Receipt.objects.filter(Q(user_fingerprint__in=users) | Q(email_fingerprint__in=users))
    rows = found.order_by("created_at").values_list(
        "created_at", "user_fingerprint", "email_fingerprint"
    )
    return {users[mark]: at for at, *marks in rows for mark in marks if mark in users}


def erased_since(user_id: str, moment: datetime) -> bool:
    return bool(user_id) and receipts(user_id).filter(created_at__gte=moment).exists()
