"""Algolia Agent Studio's API, in the formats of the AI SDK and AG-UI."""

from dataclasses import replace

from conversations.answering.channel import Channel
from conversations.models import Traffic

CHANNEL = Channel(traffic=Traffic.LIVE, asks_approval=True, runs_tools=True, carries_replies=True)
# A request that brings a configuration of its own is a preview by API.
TRYING = replace(CHANNEL, traffic=Traffic.PREVIEW)
