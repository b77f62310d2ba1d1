"""What a new agent can start from. A template says how to answer, and states no facts."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from agents.providers.manners import SHOPPING, SUPPORT


@dataclass(frozen=True)
class Starter:
    label: str
    summary: str
    instructions: str

    without_examples = property(attrgetter("instructions"), doc="A released name.")


# Agents that were made from the templates of releases 0.1.0 and 0.2.0 may still hold these.
_MADE_UP = (
    "The link that we email you works for one hour.",
    "Yes, within 30 days of purchase.",
    "The money goes back to the original payment method in 5 to 10 working days.",
    "Our opening hours are Monday to Friday, 9:00 to 17:00.",
    "Standard shipping takes 2 to 4 working days and is free over $50.",
    "Express arrives the next day for $9.",
    "Unused items can be returned free within 30 days.",
    "Our clothes fit true to size.",
)

STARTERS = {
    "support": Starter("Customer support", "Answers from your policies and help pages.", SUPPORT),
    "shopping": Starter("Shopping assistant", "Helps people choose and buy.", SHOPPING),
    "blank": Starter("Blank", "Write your own instructions.", ""),
}


def made_up_facts_in(instructions: str) -> list[str]:
    text = " ".join(instructions.split())
    return [fact for fact in _MADE_UP if fact in text]


def search_of(index: str) -> dict[str, Any]:
    """The tool of an agent that answers from this index."""
    return {
        "type": "algolia_search_index",
        "name": f"search_{index}"[:32].replace(" ", "_"),
        "searchFirst": True,
        "indices": [{"index": index, "description": "What this agent answers from."}],
    }
