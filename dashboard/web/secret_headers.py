"""Headers that someone gives Greenroom to send to their server. Each value may be a credential."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from django import forms
from pydantic import AfterValidator, Field

from dashboard.storage.encryption import MASK


def _are_headers(headers: dict[str, str]) -> dict[str, str]:
    for name, value in headers.items():
        if not re.fullmatch(r"[\w-]+", name, re.ASCII):
            raise ValueError("A header's name has only letters, digits, - and _")
        if value != MASK and not re.fullmatch(r"[ -~]*", value):
            raise ValueError("A header's value is one line of ASCII text")
    return headers


Headers = Annotated[dict[str, str], Field(max_length=20), AfterValidator(_are_headers)]


def as_lines(headers: Mapping[str, Any]) -> str:
    return "\n".join(f"{name}: {value}" for name, value in headers.items())


def from_lines(text: str) -> dict[str, str]:
    headers = {}
    for name, colon, value in (line.partition(":") for line in text.splitlines() if line.strip()):
        if not colon:
            raise forms.ValidationError("Write each header as Name: value.")
        if name.strip() in headers:
            raise forms.ValidationError(f"{name.strip()} is given twice. Keep one of its lines.")
        headers[name.strip()] = value.strip()
    return headers


def lines_field() -> forms.CharField:
    return forms.CharField(
        required=False,
        widget=forms.Textarea({"rows": 2, "placeholder": "Authorization: Bearer …"}),
        help_text="One on each line. Values are stored encrypted, and never shown again.",
    )
