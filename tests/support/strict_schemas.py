"""What each provider says to a request's tools. The rules are those of its reported refusals."""

import json
import re
from functools import cache

from jsonschema import Draft202012Validator
from referencing.jsonschema import DRAFT202012

_METASCHEMA = Draft202012Validator(Draft202012Validator.META_SCHEMA)


def refusal(protocol, body):
    """The message of the 400, or None. `protocol` is one of `model_protocols`, or its name."""
    tools = body.get("tools")
    return (tools and _refusal(getattr(protocol, "__name__", protocol), json.dumps(tools))) or None


@cache
def _refusal(protocol, tools):
    rules = {"openai": _openai, "responses": _openai, "anthropic": _anthropic, "gemini": _gemini}
    return next(rules[protocol](json.loads(tools)), None)


def _within(schema):
    if isinstance(schema, dict):
        yield schema
        for each in DRAFT202012.subresources_of(schema):
            yield from _within(each)


def _dangling(schema):
    for reference in (each["$ref"] for each in _within(schema) if "$ref" in each):
        start, *steps = reference.split("/")
        target = schema if start == "#" else None
        for step in steps:
            if isinstance(target, list):
                target = {str(n): each for n, each in enumerate(target)}
            target = target.get(step) if isinstance(target, dict) else None
        if target is None:
            yield reference


def _openai(tools):
    if len(tools) > 128:
        yield "Invalid 'tools': array too long. Expected an array with maximum length 128."
    for tool in tools:
        function = tool.get("function", tool)
        name, schema = function["name"], function.get("parameters")
        if not re.fullmatch(r"[a-zA-Z0-9_-]{1,64}", name):
            yield "Invalid 'function.name': string does not match pattern '^[a-zA-Z0-9_-]+$'."
        if schema:
            for cause in _openai_schema(schema):
                yield f"Invalid schema for function '{name}': {cause}."


def _openai_schema(schema):
    for error in _METASCHEMA.iter_errors(schema):
        yield error.message
    if schema.get("type") != "object":
        yield f"schema must be a JSON Schema of 'type: \"object\"', got 'type: {schema.get('type')}'"
    if schema.keys() & {"oneOf", "anyOf", "allOf", "enum", "not"}:
        yield "schema must have type 'object' and not have 'oneOf'/'anyOf'/'allOf'/'enum'/'not' at the top level"
    if "properties" not in schema:
        yield "object schema missing properties"
    for each in _within(schema):
        if "array" in each.get("type", "") and "items" not in each:
            yield "array schema missing items"
        if not Draft202012Validator.FORMAT_CHECKER.conforms(each.get("pattern"), "regex"):
            yield f"{each['pattern']!r} is not a 'regex'"
    for reference in _dangling(schema):
        yield f"reference to component '{reference}' which was not found in the schema"


def _anthropic(tools):
    if len({tool["name"] for tool in tools}) < len(tools):
        yield "tools: Tool names must be unique."
    for position, tool in enumerate(tools):
        at, schema = f"tools.{position}.custom", tool["input_schema"]
        if not re.fullmatch(r"[a-zA-Z0-9_-]{1,128}", tool["name"]):
            yield f"{at}.name: String should match pattern '^[a-zA-Z0-9_-]{{1,128}}$'"
        if schema.get("type") != "object":
            yield f"{at}.input_schema.type: Input should be 'object'"
        if schema.keys() & {"oneOf", "anyOf", "allOf"}:
            yield f"{at}.input_schema: input_schema does not support oneOf, allOf, or anyOf at the top level"
        if not _METASCHEMA.is_valid(schema):
            yield f"{at}.input_schema: JSON schema is invalid. It must match JSON Schema draft 2020-12"
        if not all(re.fullmatch(r"[a-zA-Z0-9_.-]{1,64}", k) for k in schema.get("properties", {})):
            yield f"{at}.input_schema.properties: Property keys should match pattern '^[a-zA-Z0-9_.-]{{1,64}}$'"


def _gemini(tools):
    for function in (each for tool in tools for each in tool.get("functionDeclarations", [])):
        schema = function.get("parameters_json_schema") or function.get("parametersJsonSchema")
        if not re.fullmatch(r"[a-zA-Z_][a-zA-Z0-9_.:-]{0,63}", function["name"]):
            yield "Invalid function name. Must start with a letter or an underscore."
        if not schema:
            continue
        if schema.get("type") != "object":
            yield "functionDeclaration parameters schema should be of type OBJECT"
        for error in _METASCHEMA.iter_errors(schema):
            yield f"Invalid JSON payload received. {error.message}"
        for reference in _dangling(schema):
            yield f"reference to undefined schema at {reference}"
        for each in _within(schema):
            if "properties" in each and set(each.get("required", [])) - set(each["properties"]):
                yield "parameters.required: property is not defined"
