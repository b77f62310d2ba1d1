"""Declares an API operation once: its ACL, its checked input and its description."""

from collections.abc import Callable, Mapping
from functools import wraps
from inspect import iscoroutinefunction
from typing import Any, TypeVar
from uuid import UUID

import pydantic
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponseBase
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema
from pydantic.alias_generators import to_camel
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.views import APIView

from dashboard.access.models import Acl
from dashboard.api.authentication import USER_TOKEN_HEADER
from dashboard.errors import NotFound
from dashboard.storage.database import in_database
from dashboard.validation import validate

Handler = Callable[..., Any]
M = TypeVar("M", bound=Model)


class Query(pydantic.BaseModel):
    """A query string: camelCase names, values read from text."""

    model_config = pydantic.ConfigDict(alias_generator=to_camel)


class ErrorSerializer(serializers.Serializer[Any]):
    error = serializers.CharField(help_text="A stable code.")
    message = serializers.CharField()
    detail = serializers.ListField(
        child=serializers.DictField(), required=False, help_text="With 422: `loc`, `msg`, `type`."
    )


class OpenAiErrorSerializer(serializers.Serializer[Any]):
    error = serializers.DictField(help_text="`message`, `type`, `param` and `code`.")


def operation(
    name: str,
    acl: Acl,
    responses: Mapping[Any, Any],
    *,
    body: type[pydantic.BaseModel] | None = None,
    query: type[Query] | None = None,
    for_end_users: bool = False,
    errors: type[serializers.Serializer[Any]] = ErrorSerializer,
) -> Callable[[Handler], Handler]:
    """The handler gets `body=` and `query=` already checked. Its docstring is the summary.

    With `for_end_users`, a user token and the `search` ACL are enough.
    """

    def checked(request: Request) -> dict[str, Any]:
        values: dict[str, Any] = {}
        if query:
            given = {key: value for key, value in request.query_params.dict().items() if value}
            values["query"] = validate(query, given, ("query",))
        if body:
            values["body"] = validate(body, request.data)
        return values

    def decorate(handler: Handler) -> Handler:
        def call(view: APIView, request: Request, **path: Any) -> Any:
            return handler(view, request, **path, **checked(request))

        async def call_async(view: APIView, request: Request, **path: Any) -> Any:
            return await call(view, request, **path)

        wrapper = wraps(handler)(call_async if iscoroutinefunction(handler) else call)
        vars(wrapper).update(acl=acl, for_end_users=for_end_users)
        parameters = _parameters(query) if query else []
        if for_end_users:
            parameters.append(OpenApiParameter(USER_TOKEN_HEADER, str, OpenApiParameter.HEADER))
        return extend_schema(
            operation_id=name,
            summary=handler.__doc__,
            description=f"Needs the `{acl}` ACL.",
            request=body,
            parameters=parameters,
            responses={**responses, "4XX": OpenApiResponse(errors, "Refused")},
            extensions={"x-acl": [acl.value]},
        )(wrapper)

    return decorate


def _parameters(query: type[Query]) -> list[OpenApiParameter]:
    properties = query.model_json_schema()["properties"]
    return [
        OpenApiParameter(
            name, schema.get("anyOf", [schema])[0], description=schema.get("description", "")
        )
        for name, schema in properties.items()
    ]


def described(shape: Any) -> dict[str, Any]:
    """The description of a reply that a TypedDict declares, with its references written out."""
    schema = pydantic.TypeAdapter(shape).json_schema()
    definitions = schema.pop("$defs", {})

    def inline(node: Any) -> Any:
        if isinstance(node, list):
            return [inline(item) for item in node]
        if not isinstance(node, dict):
            return node
        if "$ref" in node:
            return inline(definitions[node["$ref"].rpartition("/")[2]])
        return {key: inline(value) for key, value in node.items()}

    return dict(inline(schema))


def find(rows: QuerySet[M], pk: str, noun: str) -> M:
    try:
        found = rows.filter(pk=UUID(pk)).first()
    except ValueError:
        found = None
    if found is None:
        raise NotFound(f"There is no {noun} with this ID.")
    return found


class AsyncAPIView(APIView):
    """DRF's authentication, errors and description around a handler that awaits."""

    async def dispatch(  # type: ignore[override]
        self, request: HttpRequest, *args: Any, **kwargs: Any
    ) -> HttpResponseBase:
        self.request = self.initialize_request(request, *args, **kwargs)
        self.headers = self.default_response_headers
        try:
            await in_database(self.initial, self.request, *args, **kwargs)
            if self.request.method not in self.allowed_methods:
                self.http_method_not_allowed(self.request)
            handler = getattr(self, (request.method or "").lower())
            response = await handler(self.request, *args, **kwargs)
        except Exception as error:
            response = self.handle_exception(error)
        return self.finalize_response(self.request, response, *args, **kwargs)
