"""Where an agent looks things up, and so where an answer must be written."""

from typing import Any

from django.utils.text import slugify

from agents.drafts import editing
from agents.engine.messages import SEARCH_TOOL
from agents.knowledge import documents, index_names, writing
from agents.knowledge.models import Document, Index
from agents.models import Agent
from agents.tools.credentials import masked
from agents.tools.searched_indices import AgentIndex as AgentIndex
from agents.tools.searched_indices import answering as answering
from agents.tools.searched_indices import of as of
from dashboard.validation import validate


def missing(searched: list[AgentIndex]) -> list[str]:
    return index_names.missing([target.config.index for target in searched if not target.index])


def indices(agent: Agent) -> list[Index]:
    return [target.index for target in (*of(agent), *of(agent.live_version)) if target.index]


def best_index(agent: Agent, near: int | None = None) -> Index | None:
    """Of those that the draft searches. `near` is the one that holds the nearest document."""
    live = [target.index for target in of(agent.live_version)]

    def drawbacks(target: AgentIndex) -> tuple[bool, bool, bool, bool, bool]:
        shared = Document.objects.filter(index=target.index, owner="")
        record: dict[str, Any] = next(iter(shared.values_list("record", flat=True)[:1]), {})
        return (
            target.index not in live,
            target.is_filtered,
            not shared.filter(source=writing.SOURCE).exists(),
            # Prices and the like: an app may draw this index's hits as products.
            any(isinstance(value, int | float) for value in record.values()),
            not (target.index and target.index.pk == near),
        )

    ours = [target for target in of(agent) if target.index]
    return min(ours, key=drawbacks).index if ours else None


def index_for_answers(agent: Agent, near: int | None, *, actor: str) -> Index:
    """Call it in a transaction. If the draft searches none of ours, it is given one."""
    agent = editing.lock(agent)
    if index := best_index(agent, near):
        return index
    # The ID keeps it apart from the index of another agent with the same name.
    name = "-".join(filter(None, [slugify(agent.name)[:40], "answers", agent.pk.hex[:6]]))
    index = next(iter(indices(agent)), None) or documents.index_named(name)
    tool = {
        "type": SEARCH_TOOL,
        "name": "search_written_answers",
        "searchFirst": True,
        "indices": [{"index": index.name, "description": "Answers that the team has written."}],
    }
    changes = validate(editing.AgentChanges, {"tools": [*masked(agent.tools), tool]})
    editing.update(agent, changes, actor=actor)
    return index


def searched_document(agent: Agent, index_id: int | None, object_id: str) -> Document | None:
    """A shared one, in an index that the agent searches."""
    shared = Document.objects.filter(index__in=indices(agent), owner="")
    return shared.filter(index=index_id, object_id=object_id).first()


def reach(agent: Agent, document: Document | None) -> str:
    """Who gets this document: `live`, `draft`, `hidden`, `unsearched`, or nobody as it is `gone`."""
    if document is None:
        return "gone"
    live, draft = of(agent.live_version), of(agent)
    for name, targets in (("live", live), ("draft", draft)):
        if any(target.shows(document) for target in targets):
            return name
    searched = any(target.index and target.index.pk == document.index_id for target in live + draft)
    return "hidden" if searched else "unsearched"
