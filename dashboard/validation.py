"""Turns untrusted JSON into typed values, or into a refusal that says what is wrong."""

import json
import math
from typing import Annotated, Any, TypeVar

import pydantic
from pydantic.alias_generators import to_camel

from dashboard.errors import Invalid, Location, Refusal
from dashboard.language.text import clean

MAX_DEPTH = 64

M = TypeVar("M", bound=pydantic.BaseModel)
Name = Annotated[
    str, pydantic.StringConstraints(strip_whitespace=True, min_length=1, max_length=128)
]


class Payload(pydantic.BaseModel):
    """A JSON body: camelCase names, exact types, unknown fields ignored."""

    model_config = pydantic.ConfigDict(strict=True, alias_generator=to_camel)

    def given(self) -> dict[str, Any]:
        """The fields that the sender set, by their Python names."""
        return {name: getattr(self, name) for name in self.model_fields_set}


def validate(model: type[M], data: object, within: Location = ()) -> M:
    try:
        return model.model_validate(data)
    except pydantic.ValidationError as error:
        raise Invalid.from_pydantic(error, within) from None


def parse_json(raw: bytes | str) -> Any:
    try:
        return clean_json(json.loads(raw))
    except json.JSONDecodeError as error:
        cause = f"{error.msg} at line {error.lineno}, column {error.colno}"
    except UnicodeDecodeError as error:
        cause = f"byte {error.start} is not UTF-8"
    except RecursionError:
        cause = f"it is nested more than {MAX_DEPTH} levels deep"
    except ValueError:
        cause = "it holds a number that is out of range"
    raise Refusal(f"The body is not valid JSON: {cause}.", code="MALFORMED_JSON")


def clean_json(value: Any, depth: int = 0) -> Any:
    """A copy of a JSON value that both databases and every provider accept."""
    if depth > MAX_DEPTH:
        raise RecursionError
    if isinstance(value, str):
        return clean(value)
    if isinstance(value, dict):
        return {clean(key): clean_json(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list):
        return [clean_json(item, depth + 1) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError("not a finite number")
    return value
