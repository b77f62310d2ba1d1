"""Parameters that keep something out of a transcript. Each is honoured, or refused by name."""

import re
from collections.abc import Mapping

from conversations.channels.voice.protocol import Code, Parameters, StreamError, Update

# Also other spellings, and those of AssemblyAI's API for recordings.
_PROTECTIVE = re.compile(r"redact|pii|profan|safety|include_?partial", re.IGNORECASE)
_NOT_LOCAL = ("redact_pii", "filter_profanity")


def refuse_unread(given: Mapping[str, object], read: type[Update]) -> None:
    """Any other parameter that `read` lacks may safely be ignored."""
    for name, value in given.items():
        if name in read.model_fields or value is None or not _PROTECTIVE.search(name):
            continue
        if name in Parameters.model_fields:
            raise StreamError(Code.BAD_MESSAGE, f"{name} can only be set when connecting.")
        raise StreamError(Code.BAD_MESSAGE, f"{name[:100]} is not supported.")


def refuse_idle(parameters: Parameters) -> None:
    for name in ("redact_pii_policies", "redact_pii_sub"):
        if getattr(parameters, name) and parameters.redact_pii is None:
            raise StreamError(Code.BAD_MESSAGE, f"{name} does nothing without redact_pii=true.")


def refuse_locally(settings: Update) -> None:
    if names := [name for name in _NOT_LOCAL if getattr(settings, name, None)]:
        raise StreamError(
            Code.BAD_MESSAGE,
            f"The local speech engine cannot honour {' or '.join(names)}. An admin can add an "
            "AssemblyAI key under Settings, Providers.",
        )
