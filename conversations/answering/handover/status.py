"""Where a handover stands, as its user is told."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from django.utils import timezone

from agents.config import translating
from agents.config.handover import Handover as Settings
from agents.config.schema import AgentConfig
from agents.models import Agent
from conversations.answering.handover import contacts, episodes, opening, reach
from conversations.answering.handover.models import Presence
from conversations.models import Conversation, Handover
from conversations.records.exports.shapes import timestamp
from dashboard.app_settings import retention
from dashboard.language import zones
from dashboard.members import Member

# A browser lets a tab in the background call only once a minute.
PRESENT_FOR = timedelta(seconds=100)


@dataclass(frozen=True)
class HandoverStatus:
    state: str | None
    # Whether a person has joined, or is likely to soon.
    available: bool = False
    message: str = ""
    name: str = ""
    has_contact: bool = False
    # When the user is told that nobody is there after all.
    gives_up_at: datetime | None = None
    # The address that the user left, until it expires.
    contact: str = ""
    # Outside office hours: when they begin again, and the words for that, with {time} left in.
    back_at: datetime | None = None
    back_message: str = ""
    # Those words with the time in the office's zone, for a client that only shows text.
    back_text: str = ""
    # Within office hours: when they end.
    closes_at: datetime | None = None
    can_rate: bool = False
    rating: int | None = None
    comment: str = ""
    # Whether news of an action would be emailed to an address that the user leaves.
    mails: bool = False

    @property
    def holds_until(self) -> datetime | None:
        """When the clock alone changes it."""
        return min(filter(None, [self.gives_up_at, self.back_at, self.closes_at]), default=None)

    def shape(self) -> dict[str, object]:
        return {
            "state": None if self.state == Handover.RETURNED else self.state,
            "available": self.available,
            "message": f"{self.message} {self.back_text}".strip() or None,
            "name": self.name or None,
            "hasContact": self.has_contact,
            "backAt": self.back_at and timestamp(self.back_at),
            "canRate": self.can_rate,
            "rating": self.rating,
        }


def config_of(agent: Agent) -> AgentConfig:
    """While a trial has it on, it is there for both sides."""
    live = agent.in_force.options
    return live if live.handover.enabled or not agent.trial else agent.trial.candidate.options


def settings_of(agent: Agent, language: str | None = None) -> Settings:
    return translating.config_in(config_of(agent), language or "").handover


def name_for(member: Member | None, agent: Agent, language: str | None = None) -> str:
    """Never a member's email address."""
    return (member and member.name) or settings_of(agent, language).team_name


def note_presence(member: Member) -> None:
    now = timezone.now()
    if not Presence.objects.filter(member=member, seen_at__gt=now - PRESENT_FOR / 4).exists():
        Presence.objects.update_or_create(member=member, defaults={"seen_at": now})


def of(conversation: Conversation) -> HandoverStatus:
    status, contact = _without_contact(conversation), contacts.left_in(conversation)
    if conversation.actions_changed_at and reach.can_mail(conversation):
        status = replace(status, mails=bool(contact) or not contacts.email_of(conversation))
    return replace(status, has_contact=True, contact=contact) if contact else status


def _without_contact(conversation: Conversation) -> HandoverStatus:
    state = conversation.handover
    if state == Handover.ACTIVE:
        return _active(conversation)
    if episode := episodes.to_rate(conversation):
        comment = episode.kept_comment(retention.current())
        return HandoverStatus(state, can_rate=True, rating=episode.rating, comment=comment)
    return _waiting(conversation) if state == Handover.WAITING else HandoverStatus(state)


def _away(state: Handover, config: AgentConfig, now: datetime) -> HandoverStatus:
    settings = config.handover
    hours, away = settings.hours, HandoverStatus(state, False, settings.away_message)
    if back_at := opening.back_at(hours, now):
        text = settings.back_message.replace(
            "{time}", _as_text(back_at, hours.time_zone, config.chat.language)
        )
        return replace(away, back_at=back_at, back_message=settings.back_message, back_text=text)
    return replace(away, closes_at=opening.closes_at(hours, now))


def _active(conversation: Conversation) -> HandoverStatus:
    member, now = conversation.assignee, timezone.now()
    name = name_for(member, conversation.agent, conversation.language)
    joined = HandoverStatus(Handover.ACTIVE, available=True, name=name)
    config = translating.config_in(config_of(conversation.agent), conversation.language or "")
    # Whether someone is at an app that replies by the API cannot be known.
    if not (member and config.handover.hours.enabled):
        return joined
    away = _away(Handover.ACTIVE, config, now)
    if not away.back_at:
        return replace(joined, closes_at=away.closes_at)
    if presence := Presence.objects.filter(member=member, seen_at__gt=now - PRESENT_FOR).first():
        return replace(joined, gives_up_at=presence.seen_at + PRESENT_FOR)
    return replace(away, name=name)


def _waiting(conversation: Conversation) -> HandoverStatus:
    config = translating.config_in(config_of(conversation.agent), conversation.language or "")
    settings, now = config.handover, timezone.now()
    if conversation.is_email:
        return HandoverStatus(Handover.WAITING, message=config.chat.words.mail_person)
    if (away := _away(Handover.WAITING, config, now)).back_at:
        return away
    # The wait of someone who asked in the night begins when the office opens.
    waited = opening.open_time(settings.hours, conversation.handover_at or now, now)
    limit = now + timedelta(minutes=settings.wait_minutes) - waited
    if now < limit and Presence.objects.filter(seen_at__gt=now - PRESENT_FOR).exists():
        return replace(away, available=True, message=settings.message, gives_up_at=limit)
    return away


def _as_text(moment: datetime, zone: str, language: str) -> str:
    """In digits alone, unless the words around it are English."""
    local = moment.astimezone(ZoneInfo(zone))
    is_english = language.lower().partition("-")[0] == "en"
    day = f"{local:%A} {local.day} {local:%B} at" if is_english else f"{local:%Y-%m-%d}"
    return f"{day} {local:%H:%M} ({zones.label(zone)})"
