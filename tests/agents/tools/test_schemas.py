"""No tool's schema makes a provider refuse the whole call."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

from agents.tools.schemas import Unusable, repaired
from tests.support import model_protocols
from tests.support.http import streamed_text
from tests.support.mcp_server import Plain
from tests.support.strict_schemas import refusal
from tests.support.tools import CART, offered

TEXT = {"type": "string"}
BY_ID = {"type": "object", "properties": {"id": TEXT}, "required": ["id"]}
BY_MAIL = {"properties": {"mail": TEXT, "tags": {"type": "array"}}, "required": ["mail"]}
AWKWARD = {
    "either": {"anyOf": [BY_ID, BY_MAIL]},
    "one": {"type": "object", "oneOf": [BY_ID, {"type": "null"}]},
    "both": {"allOf": [BY_ID, {"$ref": "#/definitions/Mail"}], "definitions": {"Mail": BY_MAIL}},
    "tree": {"properties": {"kids": {"type": ["array", "null"], "items": {"$ref": "#"}}}},
    "old": {"properties": {"a": {"type": "int", "required": True, "exclusiveMinimum": True}}},
    "pair": {"properties": {"a": {"type": "array", "items": [TEXT, TEXT]}}, "required": ["b"]},
    "lost": {"properties": {"a": {"$ref": "#/$defs/Gone"}}, "not": {"required": ["a"]}},
    "letters": {"type": "object", "properties": {"a": TEXT | {"pattern": r"^\p{L}+$"}}},
    "empty": {},
}


def refusals(schema):
    bodies = {
        "openai": {"function": {"name": "t", "parameters": schema}},
        "anthropic": {"name": "t", "input_schema": schema},
        "gemini": {"functionDeclarations": [{"name": "t", "parametersJsonSchema": schema}]},
    }
    return list(filter(None, (refusal(name, {"tools": [tool]}) for name, tool in bodies.items())))


@pytest.mark.parametrize("kind", ["openai", "anthropic", "google_genai"])
def test_awkward_schemas_reach_each_provider_in_a_form_that_it_takes(api, model, kind):
    ours = [CART | {"name": f"app_{name}", "inputSchema": each} for name, each in AWKWARD.items()]
    with Plain(AWKWARD | {"none": None}) as server:
        agent = api.agent(api.provider(model, kind), tools=[*ours, server.tool])

        assert streamed_text(agent.ask("Hi")) == "Hello there."

    assert all(map(refusals, AWKWARD.values()))
    assert refusal(model_protocols.for_path(model.last.path), model.last.body) is None
    assert all(f'"{name}"' in model.last.text for name in [*AWKWARD, "none", "app_either"])


def test_what_cannot_be_repaired_is_left_out_and_named(api, admin, model):
    odd = {"properties": {"$top": TEXT, "id": TEXT}}
    with Plain({"word": TEXT, "odd": odd, "needy": odd | {"required": ["$top"]}}) as server:
        agent = api.agent(api.provider(model, "anthropic"), tools=[server.tool])

        seen = admin.submit(f"{agent.path}/preview/send/", message="Hi").text

    [tool] = model.last.body["tools"]
    assert list(tool["input_schema"]["properties"]) == ["id"]
    for note in ("word: its input is not an object", "needy: Claude", "“$top” of the tool odd"):
        assert note in seen


def test_tools_beyond_openais_limit_are_left_out_and_named(agent, admin, model):
    with Plain({f"t{n}": {} for n in range(130)}) as server:
        agent.publish(tools=[server.tool])

        seen = admin.submit(f"{agent.path}/preview/send/", message="Hi").text

    assert (len(offered(model)), "first 128: t128, t129" in seen) == (128, True)


@pytest.mark.database_independent
def test_a_repair_keeps_what_the_model_needs_to_know():
    either, both = repaired(AWKWARD["either"]), repaired(AWKWARD["both"])

    assert (list(either["properties"]), either["description"]) == (
        ["id", "mail", "tags"],
        "Give id, or mail.",
    )
    assert both["required"] == ["id", "mail"]
    tree = Draft202012Validator(repaired(AWKWARD["tree"]))
    assert (tree.is_valid({"kids": [{"kids": []}]}), tree.is_valid({"kids": [{"kids": 1}]})) == (
        True,
        False,
    )
    assert repaired(BY_ID) == BY_ID


NAME = st.sampled_from(["a", "b", "items"])
WORD = st.sampled_from(["object", "array", "string", "list", "a", "#", "#/$defs/a", "#/properties/a", "#/anyOf/0"])  # fmt: skip
JUNK = st.one_of(st.none(), st.booleans(), st.integers(-1, 1), WORD, st.lists(WORD, max_size=2))
KEYWORD = st.sampled_from([
    "$defs", "$id", "$ref", "additionalProperties", "allOf", "anyOf", "const", "description", "enum", "if",
    "items", "minItems", "minimum", "not", "oneOf", "prefixItems", "properties", "required", "type",
])  # fmt: skip
SCHEMAS = st.recursive(
    JUNK,
    lambda inner: st.dictionaries(
        KEYWORD, inner | st.lists(inner, max_size=3) | st.dictionaries(NAME, inner), max_size=5
    ),
    max_leaves=15,
)


@pytest.mark.database_independent
@given(SCHEMAS)
def test_any_schema_is_left_out_or_taken_by_every_provider(schema):
    try:
        mended = repaired(schema)
    except Unusable:
        return
    # Names that only Claude refuses are dealt with where the model is known.
    assert [each for each in refusals(mended) if "Property keys" not in each] == []
    Draft202012Validator(mended).is_valid({"a": [{}]})  # No reference goes round in a circle.
