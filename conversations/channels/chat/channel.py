"""The chat page and its widget."""

from dataclasses import replace

from conversations.answering.channel import Channel
from conversations.models import Traffic

CHANNEL = Channel(
    traffic=Traffic.LIVE, history="server", asks_approval=True, carries_replies=True, switch="chat"
)


def channel_for(*, draft: bool, private: bool) -> Channel:
    """The editor shows the page with the draft. In privacy mode the page carries the history."""
    channel = replace(CHANNEL, traffic=Traffic.PREVIEW) if draft else CHANNEL
    return replace(channel, history="client") if private else channel
