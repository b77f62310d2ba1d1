import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import inline_serializer
from pydantic import Field
from rest_framework import serializers
from rest_framework.response import Response

from dashboard.api.operations import Query

SerializerClass = type[serializers.Serializer[Any]]


class PageQuery(Query):
    page: int = Field(1, ge=1, le=10**9)
    limit: int = Field(10, ge=1, le=10_000)


def _figures(page: int, limit: int, total: int) -> dict[str, int]:
    # Algolia's guide and its API description name two of these differently. Both names are sent.
    return {
        "page": page,
        "limit": limit,
        "itemsPerPage": limit,
        "totalCount": total,
        "totalItems": total,
        "totalPages": math.ceil(total / limit),
    }


_FIGURES = list(_figures(1, 1, 0))


def page_of(item: SerializerClass | dict[str, Any]) -> Any:
    """The description of a paginated reply, from that of one item."""
    if not isinstance(item, dict):
        return _page_serializer(item)
    figures = {"type": "object", "properties": {name: {"type": "integer"} for name in _FIGURES}}
    properties = {"data": {"type": "array", "items": item}, "pagination": figures}
    return {"type": "object", "properties": properties, "required": list(properties)}


@cache
def _page_serializer(item: SerializerClass) -> Any:
    name = item.__name__.removesuffix("Serializer")
    figures = inline_serializer(
        f"{name}Pagination", {n: serializers.IntegerField() for n in _FIGURES}
    )
    return inline_serializer(f"{name}Page", {"data": item(many=True), "pagination": figures})


def paginate_with(
    rows: QuerySet[Any], query: PageQuery, shape: Callable[[QuerySet[Any]], Any]
) -> Response:
    start = (query.page - 1) * query.limit
    figures = _figures(query.page, query.limit, rows.count())
    return Response({"data": shape(rows[start : start + query.limit]), "pagination": figures})


def paginate(
    rows: QuerySet[Any],
    query: PageQuery,
    serializer: SerializerClass,
    context: Mapping[str, Any] | None = None,
) -> Response:
    return paginate_with(
        rows, query, lambda page: serializer(page, many=True, context=dict(context or {})).data
    )
