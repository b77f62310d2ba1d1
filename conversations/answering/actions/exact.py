"""The values that rules and approvals need as they were, although redaction masks what is stored."""

import json
from collections.abc import Collection
from typing import Any

from conversations.answering.actions.models import Action
from dashboard.storage.encryption import seal, unseal


def sealed(**values: Any) -> str:
    return seal(json.dumps(values))


def of(action: Action) -> dict[str, Any]:
    """Its `input` and `result`, and for one that waits, its user's `claims` and whether they `approved`."""
    kept = json.loads(unseal(action.sealed_exact)) if action.sealed_exact else {}
    return {"input": action.input, "result": action.result, "claims": {}, "approved": False, **kept}


def only_read(value: Any, paths: Collection[str]) -> Any:
    """No more of a value than these paths lead to."""
    if "" in paths:
        return value
    if isinstance(value, list) and paths:
        # A path may pick an item by its number, or read every item.
        within = {p.partition(".")[2] if p.partition(".")[0].isdigit() else p for p in paths}
        return [only_read(item, within) for item in value]
    if not isinstance(value, dict):
        return None
    steps = [path.partition(".") for path in paths]
    return {
        name: only_read(value[name], {rest for first, _, rest in steps if first == name})
        for name in {first for first, _, _ in steps} & value.keys()
    }
