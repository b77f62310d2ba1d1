"""The editor's preview, in which a member types the results of client-side tools."""

from conversations.answering.channel import Channel
from conversations.models import Traffic

CHANNEL = Channel(
    traffic=Traffic.PREVIEW, asks_approval=True, runs_tools=True, carries_replies=True
)
