"""Tells what one tab of the editor has changed from what others have changed meanwhile.

A tab posts every field. With them it posts `seen`: a digest of each field's stored value, as it was
when the tab last showed it.
"""

import hashlib
import json
from typing import Any

from django import forms

from dashboard.errors import Refusal
from dashboard.validation import parse_json


def _digest(field: forms.Field, value: Any) -> str:
    """The same for a stored value and for what a browser posts when nobody has touched it."""
    value = field.prepare_value(value)
    if isinstance(value, str):
        value = value.replace("\r\n", "\n").replace("\r", "\n")
    if isinstance(field, forms.MultipleChoiceField):
        value = sorted(set(value or []))
    elif isinstance(field, forms.ChoiceField):
        value = str(value or "")
    else:
        value = field.to_python(value)
    return hashlib.sha256(json.dumps(value, default=float).encode()).hexdigest()[:10]


def stored_digests(form: forms.Form) -> dict[str, str]:
    return {each.name: _digest(each.field, each.initial) for each in form.visible_fields()}


def news(form: forms.Form, names: list[str]) -> dict[str, dict[str, Any]]:
    """Stored values for a tab to show, each with the digest that it has then seen."""
    return {
        name: {"value": field.prepare_value(value), "seen": _digest(field, value)}
        for name in names
        for field, value in [(form.fields[name], form.initial[name])]
    }


class Merge:
    """Of a valid form, whose initial values are the draft as it is stored now."""

    def __init__(self, form: forms.Form) -> None:
        stored = stored_digests(form)
        is_current = form.cleaned_data["revision"] == form.initial["revision"]
        self._seen = _read(form.data.get("seen", "")) or (stored if is_current else {})
        self._posted = {name: _digest(form.fields[name], form[name].data) for name in stored}
        self.edited = [
            name
            for name, posted in self._posted.items()
            if posted not in (stored[name], self._seen.get(name))
        ]
        self.conflicts = [name for name in self.edited if self._seen.get(name) != stored[name]]

    def after(self, saved: forms.Form, written: set[str]) -> dict[str, Any]:
        """What the tab must know once it is saved. It has seen others' work only when it shows it."""
        stored = stored_digests(saved)
        behind = [n for n in stored if stored[n] != self._posted[n] and n not in self.edited]
        unseen = {name: self._seen.get(name) for name in behind if name not in written}
        return {"seen": stored | unseen, "fields": news(saved, behind)}


def _read(seen: str) -> dict[str, Any]:
    try:
        digests = parse_json(seen)
    except Refusal:
        return {}
    return digests if isinstance(digests, dict) else {}
