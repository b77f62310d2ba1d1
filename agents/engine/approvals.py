"""An approval is bound to the arguments that were shown, by a signature in the call's own ID.

Every client sends a call's ID back, so this needs no stored message and works in privacy mode.
"""

import json
import secrets
import time
from typing import Any

from django.utils.crypto import constant_time_compare

from agents.engine.messages import ToolUse
from dashboard.storage.encryption import fingerprint

LIFETIME_SECONDS = 24 * 3600
_HEAD = 18


def _as_javascript_would(value: Any) -> Any:
    return json.loads(json.dumps(value), parse_int=float)


def _signed(head: str, use: ToolUse, audience: str) -> str:
    signed = json.dumps([head, audience, use.name, _as_javascript_would(use.input)], sort_keys=True)
    # OpenAI takes IDs of at most 40 characters.
    return head + fingerprint("approval", signed)[: 40 - _HEAD]


def new_id(use: ToolUse, audience: str) -> str:
    """`audience` names the agent and the user whom the question is put to."""
    return _signed(f"ap{int(time.time()):08x}{secrets.token_hex(4)}", use, audience)


def is_ours(call_id: str) -> bool:
    """Whether it has the form of an approval's ID, which is too long for some providers."""
    return len(call_id) == 40 and call_id.startswith("ap")


def is_genuine(use: ToolUse, audience: str) -> bool:
    if not constant_time_compare(use.call_id, _signed(use.call_id[:_HEAD], use, audience)):
        return False
    return time.time() - int(use.call_id[2:10], 16) < LIFETIME_SECONDS
