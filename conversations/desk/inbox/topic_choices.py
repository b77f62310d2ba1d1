"""The topics that the filter offers. It accepts any, but a list of them all would be no use."""

from itertools import groupby

from conversations.desk.inbox.filters import ConversationFilter
from conversations.models.topic import Topic
from conversations.outcomes.topics import listing

LARGEST = 100


def chosen(found: ConversationFilter) -> Topic | None:
    topic: Topic | None = found.form.cleaned_data.get("topic")
    return topic


def offer(found: ConversationFilter) -> bool:
    """Lists the chosen agent's largest, or else every agent's. Returns whether there are any."""
    topics = list(listing.topics(found.form.cleaned_data.get("agent"))[:LARGEST])
    if (current := chosen(found)) and current not in topics:
        topics.append(current)
    listing.read_typical(topic for topic in topics if not topic.has_a_name)
    topics.sort(key=lambda topic: (topic.agent.name, topic.agent_id, topic.label.casefold()))
    # A merged topic's address still works, and must stay chosen when the form is sent again.
    values = {current: found.data["topic"]} if current else {}
    groups = [
        (agent.name, [(values.get(topic, topic.pk), topic.label) for topic in own])
        for agent, own in groupby(topics, lambda topic: topic.agent)
    ]
    found.form.fields["topic"].widget.choices = [("", "Any"), *groups]
    return bool(topics)
