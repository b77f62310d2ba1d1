"""Zeta Alpha's chat API."""

from conversations.answering.channel import Channel
from conversations.models import Traffic

CHANNEL = Channel(traffic=Traffic.LIVE, carries_replies=True)
