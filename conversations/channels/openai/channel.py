"""OpenAI's Chat Completions. Each request holds the whole history."""

from dataclasses import replace

from conversations.answering.channel import Channel
from conversations.models import Traffic

CHANNEL = Channel(traffic=Traffic.LIVE, history="client")
# An app that sends Greenroom's own header can be expected to fetch a person's replies.
NAMED = replace(CHANNEL, carries_replies=True)
