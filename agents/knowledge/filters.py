"""Attribute filters. Each spelling is parsed into one tree, so that none can escape another."""

import json
import re
from dataclasses import dataclass
from typing import Any, Literal

from django.db.models import Exists, OuterRef, Q, QuerySet

from agents.knowledge import values
from agents.knowledge.models import Facet
from dashboard.storage.batches import keys_in

MAX_CONDITIONS = 100
MAX_DEPTH = 8
_FEW = 8000
_LOOKUPS = {"<": "lt", "<=": "lte", ">": "gt", ">=": "gte", "=": "exact"}
_TOKEN = re.compile(
    r"""\s*(?:"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\])*)'|(<=|>=|!=|[()<>=:])|([^\s()<>=:"!]+))"""
)
_NAMED_COMPARISONS = {
    **{"gt": ">", "gte": ">=", "lt": "<", "lte": "<="},
    **{
        "greater_than": ">",
        "greater_than_or_equal_to": ">=",
        "less_than": "<",
        "less_than_or_equal_to": "<=",
    },
}


class BadFilter(ValueError):
    pass


@dataclass(frozen=True)
class Condition:
    attribute: str
    operator: str  # ":" or a comparison
    value: Any


@dataclass(frozen=True)
class Group:
    operator: Literal["AND", "OR", "NOT"]
    members: tuple["Filter", ...]


Filter = Condition | Group
EVERYTHING = Group("AND", ())


def all_of(*members: Filter) -> Filter:
    kept = tuple(member for member in members if member != EVERYTHING)
    combined = kept[0] if len(kept) == 1 else Group("AND", kept)
    if _size(combined) > MAX_CONDITIONS:
        raise BadFilter(f"A filter has at most {MAX_CONDITIONS} conditions")
    if _depth(combined) > MAX_DEPTH:
        raise BadFilter(f"A filter is at most {MAX_DEPTH} levels deep")
    return combined


def any_value(attribute: str, wanted: list[Any]) -> Filter:
    return Group("OR", tuple(Condition(attribute, ":", value) for value in wanted))


def attributes_in(tree: Filter) -> list[str]:
    if isinstance(tree, Condition):
        return [tree.attribute]
    return [name for member in tree.members for name in attributes_in(member)]


def _depth(tree: Filter) -> int:
    return 0 if isinstance(tree, Condition) else 1 + max(map(_depth, tree.members), default=0)


def _size(tree: Filter) -> int:
    return 1 if isinstance(tree, Condition) else max(1, sum(map(_size, tree.members)))


def as_q(tree: Filter, document: str) -> Q:
    """`document` is the field of the outer query that holds the document's key."""
    if isinstance(tree, Group):
        members = [as_q(member, document) for member in tree.members]
        if tree.operator == "OR":
            return Q(*members, _connector=Q.OR) if members else Q(pk__in=[])
        everything = Q(*members) if members else Q(pk__isnull=False)
        return ~everything if tree.operator == "NOT" else everything
    return Q(Exists(_meeting(tree).filter(document=OuterRef(document))))


def _meeting(condition: Condition) -> QuerySet[Facet]:
    facets, value = Facet.objects.filter(name=condition.attribute.casefold()), condition.value
    if condition.operator == ":":
        return facets.filter(Q(text=values.as_facet(value)) | _same_amount(condition))
    field = "text" if isinstance(value, str) else "number"
    return facets.filter(**{f"{field}__{_LOOKUPS[condition.operator]}": value})


def _same_amount(condition: Condition) -> Q:
    """The price 49.50 is 49.5, and the version 2.10 is not 2.1. The attribute decides which."""
    name, text = condition.attribute.casefold(), values.as_facet(condition.value)
    number = values.as_number(text) if len(text) < 30 else None
    if number is None or values.names_a_label(condition.attribute):
        return Q()
    if values.names_a_price(name):
        return Q(number=number)
    if values.as_facet(number) != text:
        return Q()
    same = Q(number=number)
    if isinstance(condition.value, str):
        same &= Q(text__regex=r"^-?[0-9]([0-9., ]*[0-9])?$")
    if number == int(number):
        return same
    # Where 2.9 is written with one decimal, the zero of 2.10 is not padding.
    unpadded = Facet.objects.filter(
        name=name,
        text__in=[f"{text.partition('.')[0]}.{digit}" for digit in range(10)],
        document__index=OuterRef("document__index"),
        document__owner=OuterRef("document__owner"),
    )
    return same & ~Q(Exists(unpadded))


def _perhaps_meeting(condition: Condition) -> list[QuerySet[Facet]]:
    """Each is answered by one index alone."""
    if condition.operator != ":":
        return [_meeting(condition)]
    facets = Facet.objects.filter(name=condition.attribute.casefold())
    text = values.as_facet(condition.value)
    number = values.as_number(text) if len(text) < 30 else None
    return [facets.filter(text=text), *([] if number is None else [facets.filter(number=number)])]


def narrowed(tree: Filter) -> set[int] | None:
    """Documents among which are all that match, or None if they may be many. It only saves time."""
    if isinstance(tree, Condition):
        found: set[int] = set()
        for facets in _perhaps_meeting(tree):
            if len(some := keys_in(facets.values("document")[: _FEW + 1], "document")) > _FEW:
                return None
            found.update(some)
        return found
    if tree.operator == "NOT":
        return None
    known = [each for each in map(narrowed, tree.members) if each is not None]
    if tree.operator == "AND":
        return set.intersection(*known) if known else None
    return set().union(*known) if len(known) == len(tree.members) else None


def as_algolia(tree: Filter, within: str = "") -> str:
    """Algolia refuses AND inside OR and NOT before a bracket, so ranges stay ranges."""
    match tree:
        case Condition(name, ":", value):
            return f"{_quoted(name)}:{_quoted(value)}"
        case Condition(name, operator, value):
            return f"{_quoted(name)} {operator} {_quoted(value)}"
        case Group(
            "AND", (Condition(name, ">=", float(low)), Condition(same, "<=", float(high)))
        ) if name == same:
            return f"{_quoted(name)}:{low} TO {high}"
        case Group("NOT", (member,)):
            return f"NOT {as_algolia(member, 'NOT')}"
        case Group("OR", ()):
            return '"objectID":""'
        case Group(_, (member,)):
            return as_algolia(member, within)
    joined = f" {tree.operator} ".join(as_algolia(member, tree.operator) for member in tree.members)
    return joined if within in {"", tree.operator} else f"({joined})"


def _quoted(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


class _Parser:
    """Algolia's syntax: `brand:Acme AND (price < 50 OR NOT size:"X L") AND rating:3 TO 5`."""

    def __init__(self, text: str) -> None:
        if len(text) > 5000 or text.count("(") + text.count("NOT") > 50:
            raise BadFilter("The filter is too long")
        self.tokens: list[tuple[str, bool]] = []  # the text, and whether it was quoted
        position, text = 0, text.strip()
        while position < len(text):
            if not (found := _TOKEN.match(text, position)):
                raise BadFilter(f"The filter cannot be read from character {position + 1}")
            quoted = found[1] if found[1] is not None else found[2]
            self.tokens.append(
                (found[3] or found[4], False)
                if quoted is None
                else (re.sub(r"\\(.)", r"\1", quoted), True)
            )
            position = found.end()

    def whole(self) -> Filter:
        tree = self._joined("OR") if self.tokens else EVERYTHING
        if self.tokens:
            raise BadFilter(
                "Join the filter's conditions with AND or OR, and quote values with spaces"
            )
        return all_of(tree)

    def _take(self, *symbols: str) -> str | None:
        return (
            self.tokens.pop(0)[0]
            if self.tokens and self.tokens[0] in [(s, False) for s in symbols]
            else None
        )

    def _word(self) -> str:
        if not self.tokens or self._take(":", "(", ")", "!=", *_LOOKUPS):
            raise BadFilter("Write a condition as brand:Acme or price < 50")
        return self.tokens.pop(0)[0]

    def _joined(self, operator: Literal["AND", "OR"]) -> Filter:
        members: list[Filter] = []
        while not members or self._take(operator):
            members.append(self._joined("AND") if operator == "OR" else self._single())
        return members[0] if len(members) == 1 else Group(operator, tuple(members))

    def _single(self) -> Filter:
        if self._take("NOT"):
            return Group("NOT", (self._single(),))
        if self._take("("):
            inner = self._joined("OR")
            if not self._take(")"):
                raise BadFilter("The filter has a ( that is not closed")
            return inner
        name = self._word()
        if operator := self._take("!=", *_LOOKUPS):
            compared = Condition(name, operator.lstrip("!"), _number(self._word()))
            return Group("NOT", (compared,)) if operator == "!=" else compared
        if not self._take(":"):
            return Condition("_tags", ":", name)
        value = self._word()
        if self._take("TO"):
            return all_of(
                Condition(name, ">=", _number(value)), Condition(name, "<=", _number(self._word()))
            )
        return Condition(name, ":", value)


def _number(value: Any) -> float:
    number = values.number_in(value)
    if number is None:
        raise BadFilter("A comparison needs a number")
    return number


def parse(text: Any) -> Filter:
    if not isinstance(text, str):
        raise BadFilter("A filter is text")
    return _Parser(text).whole()


def from_lists(given: Any, kind: str = "facetFilters") -> Filter:
    """Algolia's lists: every item must hold, and an inner list means any of its items."""

    def one(item: Any) -> Filter:
        if not isinstance(item, str):
            raise BadFilter(f"{kind} holds text, or lists of text")
        if kind == "numericFilters":
            return parse(item)
        name, colon, value = item.partition(":") if kind == "facetFilters" else ("_tags", ":", item)
        if not colon:
            raise BadFilter("Write each facet filter as attribute:value")
        condition = Condition(name.strip(), ":", value.removeprefix("-"))
        return Group("NOT", (condition,)) if value.startswith("-") else condition

    items = given if isinstance(given, list) else [given]
    return all_of(
        *(Group("OR", tuple(map(one, i))) if isinstance(i, list) else one(i) for i in items if i)
    )


def from_parameters(parameters: dict[str, Any]) -> Filter:
    lists = ("facetFilters", "numericFilters", "tagFilters")
    return all_of(
        parse(parameters.get("filters") or ""), *(from_lists(parameters.get(k), k) for k in lists)
    )


def from_object(given: Any, depth: int = 0) -> Filter:
    """`{"brand": ["A", "B"], "price": {"lte": 50}}`, or Zeta Alpha's operators."""
    if not isinstance(given, dict) or depth > MAX_DEPTH:
        raise BadFilter(f"A filter is an object, at most {MAX_DEPTH} levels deep")
    return all_of(*(_entry(key, value, depth) for key, value in given.items() if value is not None))


def _entry(key: str, value: Any, depth: int) -> Filter:
    if key in {"and_operator", "or_operator"} and isinstance(value, list):
        members = tuple(from_object(member, depth + 1) for member in value)
        return all_of(*members) if key == "and_operator" else Group("OR", members)
    if key == "not_operator":
        return Group("NOT", (from_object(value, depth + 1),))
    if isinstance(value, dict) and isinstance(field := value.get("field_path"), str):
        if key in _NAMED_COMPARISONS:
            return _compare(field, key, value.get("field_value"))
        if key not in {"equals_to", "is_in"}:
            raise BadFilter(
                "The operators are equals_to, is_in, the four comparisons, and, or and not"
            )
        key, value = field, value.get("field_values", value.get("field_value"))
    if isinstance(value, dict):
        return all_of(*(_compare(key, name, bound) for name, bound in value.items()))
    return any_value(key, value if isinstance(value, list) else [value])


def _compare(attribute: str, name: str, bound: Any) -> Filter:
    if name not in _NAMED_COMPARISONS:
        raise BadFilter("A range uses gt, gte, lt and lte")
    is_date = isinstance(bound, str) and re.match(r"\d{4}-\d\d", bound)
    return Condition(
        attribute, _NAMED_COMPARISONS[name], bound.casefold() if is_date else _number(bound)
    )
