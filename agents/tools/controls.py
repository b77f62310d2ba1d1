"""An index's `searchControls`: which parameters of a search the model may choose, and within what."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import (
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from agents.tools import attributes
from dashboard.validation import Payload

# A validation context. Stored controls may be unreadable, and their agent must go on answering.
LENIENT = {"lenient": True}
Count = Annotated[int, Field(ge=0)]


class _Shape(Payload):
    model_config = ConfigDict(extra="allow")

    @field_validator("*", mode="wrap")
    @classmethod
    def _or_nothing(
        cls, value: Any, read: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> Any:
        try:
            return read(value)
        except ValidationError:
            if info.context != LENIENT:
                raise
            return None


class Control(_Shape):
    exposed: bool | None = None


class Text(Control):
    default: str | None = None

    def settle(self, asked: Any) -> Any:
        return asked if self.exposed and asked not in (None, "") else self.default or ""


class Switch(Control):
    default: bool | None = None

    def settle(self, asked: Any) -> bool | None:
        return asked if self.exposed and isinstance(asked, bool) else self.default


class Range(_Shape):
    min: Count | None = None
    max: Count | None = None

    @model_validator(mode="after")
    def _is_not_empty(self, info: ValidationInfo) -> Self:
        if info.context != LENIENT and self.max is not None and (self.min or 0) > self.max:
            raise ValueError("`min` is above `max`")
        return self


class Number(Control):
    default: Count | None = None
    constraint: Range | None = None

    def bounds(self, least: int, most: int) -> tuple[int, int]:
        """The constraint's, with these where it has none."""
        given = self.constraint or Range()
        least = max(least, given.min or 0)
        most = max(most, least, self.default or 0) if given.max is None else given.max
        return min(least, most), most

    def settle(self, asked: Any, usual: int, least: int, most: int) -> int:
        if isinstance(asked, str) and asked.isdecimal() and len(asked) < 10:
            asked = int(asked)
        if not (self.exposed and type(asked) in {int, float} and asked >= least):
            asked = usual if self.default is None else self.default
        least, most = self.bounds(least, most)
        return int(min(max(asked, least), most))


class Choices(_Shape):
    values: list[str] | None = None


class Names(Control):
    default: list[str] | None = None
    constraint: Choices | None = None
    merge: bool | None = None

    @property
    def choices(self) -> Sequence[str]:
        given = self.constraint or Choices()
        return attributes.ALL if given.values is None else given.values

    def widest(self) -> list[str]:
        return self.settle(list(attributes.ALL))

    def settle(self, asked: Any) -> list[str]:
        default = attributes.ALL if self.default is None else self.default
        if not (self.exposed and isinstance(asked, list) and asked):
            asked = default
        held = attributes.common(self.choices, [name for name in asked if isinstance(name, str)])
        always = [name for name in default if name != "*"] if self.merge else []
        return list(dict.fromkeys([*always, *held]))


class SearchControls(_Shape):
    query: Text | None = None
    hits_per_page: Number | None = None
    page: Number | None = None
    attributes_to_retrieve: Names | None = None
    response_fields: Names | None = None
    distinct: Switch | None = None
    facets: Names | None = None
