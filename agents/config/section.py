"""What the parts of the config schema are made of."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


def option(default: Any, title: str, description: str, **more: Any) -> Any:
    """`unit` follows the value, `blank` says what an empty field means, `rows` makes a text area."""
    extra: dict[str, Any] = {
        name: more.pop(name) for name in ("unit", "blank", "rows") if name in more
    }
    return Field(default, title=title, description=description, json_schema_extra=extra, **more)


class Section(BaseModel):
    # Unknown keys are kept: Agent Studio has options that we do not, and clients send them.
    model_config = ConfigDict(strict=True, extra="allow", frozen=True)
