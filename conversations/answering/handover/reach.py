"""Whether a person's reply would reach the user. It follows from the last turn's channel, or an address."""

import re

from agents.secret_keys.user_tokens import is_visitor
from conversations.answering.channel import ALWAYS, NEVER, Channel
from conversations.answering.handover import contacts
from conversations.models import Conversation, Handover
from dashboard.app_settings import retention
from dashboard.mail import server


def note(conversation: Conversation, channel: Channel) -> None:
    """Call it while holding the conversation's row."""
    changes = {"reply_route": channel.reply_route}
    if channel.reply_route == NEVER and conversation.with_people:
        # Otherwise its user would hear from neither a person nor the agent.
        changes["handover"] = Handover.RETURNED
    if not changes.items() <= vars(conversation).items():
        vars(conversation).update(changes)
        Conversation.objects.filter(pk=conversation.pk).update(**changes)


def _assumed_route(conversation: Conversation) -> str:
    """For a conversation that has had no turn here, or none since the column was added."""
    if not conversation.is_live:
        return NEVER
    from_the_page = re.fullmatch("chat_[0-9a-f]{24,64}", conversation.external_id)
    return "chat" if from_the_page or is_visitor(conversation.user_id) else ALWAYS


def can_mail(conversation: Conversation) -> bool:
    """Whether a reply would be emailed, if there were an address."""
    if not conversation.has_a_user_here or retention.current().private:
        return False
    settings = conversation.agent.in_force.options.email
    return (conversation.is_email or settings.follow_up) and server.is_set()


def why_not(conversation: Conversation) -> str:
    """Why no reply would arrive. Empty if it would."""
    if conversation.is_email:
        if not contacts.email_of(conversation):
            return "A reply would reach nobody, because no email address is kept for this user."
        return "" if server.is_set() else server.NO_SERVER
    reason = _why_not_in_the_chat(conversation)
    return "" if reason and contacts.email_of(conversation) and can_mail(conversation) else reason


def _why_not_in_the_chat(conversation: Conversation) -> str:
    route = conversation.reply_route or _assumed_route(conversation)
    if route == ALWAYS:
        return ""
    if route == NEVER:
        return (
            "A reply would reach nobody. This is a preview, a sample or an import, "
            "or the user's app cannot show a person's replies."
        )
    live = conversation.agent.live_version
    if live and getattr(live.options, route).enabled:
        return ""
    return (
        f"A reply would reach nobody, because this agent's {route} is off. Turn it on, and publish."
    )
