"""Where a handover stands, as its user is told."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from django.utils import timezone

from agents.config.handover import Handover as Settings
from agents.models import Agent
from conversations.answering.handover.models import Presence
from conversations.models import Conversation, Handover
from dashboard.app_settings import retention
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
    # When a user who is still waiting is told that nobody is there after all.
    gives_up_at: datetime | None = None
    # The address that the user left, until it expires.
    contact: str = ""

    def shape(self) -> dict[str, object]:
        return {
            "state": None if self.state == Handover.RETURNED else self.state,
            "available": self.available,
            "message": self.message or None,
            "name": self.name or None,
            "hasContact": self.has_contact,
        }


def settings_of(agent: Agent) -> Settings:
    """While a trial has it on, it is there for both sides."""
    live = (agent.live_version or agent).options.handover
    return live if live.enabled or not agent.trial else agent.trial.candidate.options.handover


def name_for(member: Member | None, agent: Agent) -> str:
    """Never a member's email address."""
    return (member and member.name) or settings_of(agent).team_name


def note_presence(member: Member) -> None:
    now = timezone.now()
    if not Presence.objects.filter(member=member, seen_at__gt=now - PRESENT_FOR / 4).exists():
        Presence.objects.update_or_create(member=member, defaults={"seen_at": now})


def of(conversation: Conversation) -> HandoverStatus:
    status, contact = _without_contact(conversation), conversation.contact
    if contact and retention.current().keeps_content(conversation.contact_written_at):
        return replace(status, has_contact=True, contact=contact)
    return status


def _without_contact(conversation: Conversation) -> HandoverStatus:
    state, agent = conversation.handover, conversation.agent
    if state == Handover.ACTIVE:
        name = name_for(conversation.assignee, agent)
        return HandoverStatus(state, available=True, name=name)
    if state != Handover.WAITING:
        return HandoverStatus(state)
    settings, now = settings_of(agent), timezone.now()
    limit = (conversation.handover_at or now) + timedelta(minutes=settings.wait_minutes)
    if now < limit and Presence.objects.filter(seen_at__gt=now - PRESENT_FOR).exists():
        return HandoverStatus(state, True, settings.message, gives_up_at=limit)
    return HandoverStatus(state, False, settings.away_message)
