"""The address that a user leaves so that a person can reach them: an email address or a phone number."""

import re
import unicodedata
from typing import Any

from django.db.models import Q
from django.utils import timezone

from conversations.models import Conversation
from conversations.records import claims
from conversations.records.privacy import user_data
from dashboard.app_settings import retention as retention_settings
from dashboard.app_settings.retention import Retention
from dashboard.errors import Fault, Invalid
from dashboard.mail import headers

_EMAIL = re.compile(r"[^\s@,;:<>()]+@(?:[^\W_][\w-]*\.)+[^\W\d_][\w-]+")
_PHONE = re.compile(r"(?P<number>\(?\+?[\d ()./-]+?)(?:,? ?(?:x|ext\.?) ?\d{1,6})?", re.IGNORECASE)
_PHONE_DIGITS = range(7, 18)  # Fifteen, and the 00 that may stand for a plus.
_FEWEST_DIGITS_SOUGHT = 4
_MOST_FOUND = 1000
_MAX_LENGTH = 200


class NoAddress(Invalid):
    def __init__(self) -> None:
        fault = Fault(("contact",), "Give one email address or one phone number.")
        super().__init__([fault], code="INVALID_CONTACT")


def _plain(typed: str) -> str:
    """With ASCII digits and hyphens, and without the invisible marks that a pasted number brings."""

    def spelled(character: str) -> str:
        instead = {"Cf": "", "Pd": "-", "Nd": str(unicodedata.decimal(character, 0))}
        return instead.get(unicodedata.category(character), character)

    return "".join(map(spelled, unicodedata.normalize("NFKC", typed))).strip()


def _digits(text: str) -> str:
    phone = _PHONE.fullmatch(text)
    return re.sub(r"\D", "", phone["number"]) if phone else ""


def checked(typed: str) -> str:
    """Only its form can be checked, and not whether anyone is reached there."""
    contact = _plain(typed)
    fits = len(contact) <= _MAX_LENGTH
    if fits and (_EMAIL.fullmatch(contact) or len(_digits(contact)) in _PHONE_DIGITS):
        return contact
    raise NoAddress


def left_in(conversation: Conversation) -> str:
    """The address that its user left. Empty once that has expired, swept or not."""
    contact, written_at = conversation.contact, conversation.contact_written_at
    return contact if contact and retention_settings.current().keeps_content(written_at) else ""


def email_of(conversation: Conversation) -> str:
    """Where mail to its user goes: the address that they left, or else the one in their token."""
    if contact := left_in(conversation):
        return headers.address_in(contact)
    return claims.address_of(conversation)


def is_confirmed(conversation: Conversation) -> bool:
    """Whether `email_of` is known to be its user's."""
    address = email_of(conversation)
    return bool(
        address and (conversation.contact_confirmed or address == claims.address_of(conversation))
    )


def columns_for(conversation: Conversation, contact: str) -> dict[str, Any]:
    """What makes it the conversation's address. A different one has to be confirmed anew."""
    address = headers.address_in(contact).lower()
    is_same = address == headers.address_in(conversation.contact or "").lower()
    was_confirmed = is_same and conversation.contact_confirmed
    confirmed = address and (was_confirmed or address == claims.address_of(conversation).lower())
    return {
        "contact": contact,
        "contact_written_at": timezone.now(),
        "contact_confirmed": bool(confirmed),
        "user_email_digest": user_data.email_digest(address or contact)
        or conversation.user_email_digest,
    }


def matching(typed: str, retention: Retention) -> Q:
    """For the search box. It is empty unless some address matches, so other searches stay quick."""
    sought = _plain(typed).strip('"')
    # Without the zero that a country code replaces, and however the digits are grouped.
    if len(digits := _digits(sought).lstrip("0")) >= _FEWEST_DIGITS_SOUGHT:
        alike = Q(contact__regex="[^0-9]*".join(digits))
    elif re.fullmatch(r"\S*(@|\.\w)\S*", sought):
        alike = Q(contact__icontains=sought)
    else:
        return Q()
    # Each of the two has an index. A thread of email may have had no handover.
    ways = [alike & Q(handover__isnull=False)]
    if "@" in sought:
        ways.append(user_data.belonging_to(sought))
    left = Conversation.objects.filter(contact_written_at__gt=retention.content_cutoff)
    newest = left.order_by("-pk").values_list("pk", flat=True)
    keys = {key for way in ways for key in newest.filter(way)[:_MOST_FOUND]}
    return Q(pk__in=keys) if keys else Q()
