"""The tool with which a model compares products. InstantSearch's Chat draws it as a table."""

from agents.engine.tool_calls import Tool

NAME = "algolia_compare_products"
_DESCRIPTION = (
    "Shows the user a table that compares two or more products, from a search or from "
    "selected_products. Take every value from their records, and do not repeat the table in words."
)


def tool() -> Tool:
    text = {"type": "string"}
    values = {"type": "array", "items": text, "description": "One for each objectID, in order."}
    row = {"label": text, "values": values}
    criterion = {"type": "object", "properties": row, "required": [*row]}
    inputs = {
        "objectIDs": {"type": "array", "items": text},
        "criteria": {"type": "array", "items": criterion},
        "intro": text,
    }
    schema = {"type": "object", "properties": inputs, "required": ["objectIDs", "criteria"]}
    return Tool(NAME, _DESCRIPTION, schema, None)
