"""The agent and the index that Get started makes. Trying again finds them, and makes no others."""

import re
from itertools import count

from django.db import transaction
from django.db.models import QuerySet

from agents.config.chat import Usual
from agents.drafts import editing, readiness, starters
from agents.knowledge import documents
from agents.knowledge.models import Index
from agents.models import Agent
from agents.providers.models import Provider
from agents.tools.credentials import masked
from agents.websites import crawling
from conversations.samples import demo, knowledge
from dashboard.validation import validate

TEMPLATE = "help_centre"
_INDEX = "Help centre"


def own_agents() -> QuerySet[Agent]:
    return Agent.objects.exclude(template_type=demo.TEMPLATE).select_related("live_version")


def made() -> Agent | None:
    """Its copies have the same template, and are younger."""
    return own_agents().filter(template_type=TEMPLATE).order_by("created_at").first()


def indices_of(agent: Agent) -> QuerySet[Index]:
    return Index.objects.filter(name__in=readiness.indices_of(agent) - set(knowledge.INDICES))


@transaction.atomic
def index(*, actor: str) -> Index:
    """The index that the agent searches. Whichever of the two is not there is made."""
    # Two requests at once take turns at this row.
    quotes = Provider.objects.select_for_update(no_key=True).get(pk=Provider.quotes().pk)
    agent = made()
    if agent and (found := indices_of(agent).first()):
        return found
    for deleted in sorted(readiness.indices_of(agent)) if agent else ():
        if re.fullmatch(rf"{_INDEX}( \d+)?", deleted):
            return documents.index_named(deleted)
    new = documents.index_named(_unused_name())
    if agent:
        tools = {"tools": [*masked(agent.tools), starters.search_of(new.name)]}
        editing.update(agent, validate(editing.AgentChanges, tools), actor=actor)
        return new
    fields = {
        "name": "Help desk",
        "templateType": TEMPLATE,
        "providerId": str(quotes.pk),
        "instructions": starters.STARTERS["support"].instructions,
        "tools": [starters.search_of(new.name)],
        "config": {"chat": {"greeting": Usual().greeting}},
    }
    editing.create(validate(editing.AgentChanges, fields), actor=actor)
    return new


def _unused_name() -> str:
    names = (_INDEX if number == 1 else f"{_INDEX} {number}" for number in count(1))
    return next(name for name in names if not Index.objects.filter(name=name).exists())


def read_website(address: str, *, actor: str, may_be_private: bool) -> None:
    """An address that is refused leaves nothing behind, and one that gave no page is replaced."""
    fields = crawling.look_up(address, may_be_private=may_be_private)
    with transaction.atomic():
        target = index(actor=actor)
        website = crawling.save(target, fields, actor=actor)
        for earlier in target.websites.exclude(pk=website.pk):
            if not earlier.documents.exists():
                crawling.remove(earlier, actor=actor)
        crawling.start(website, actor=actor)
