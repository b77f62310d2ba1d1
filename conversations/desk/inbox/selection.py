"""The conversations that a bulk action applies to: exactly those that were on screen."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from django import forms
from django.http import QueryDict

from conversations.desk.inbox.filters import ConversationFilter
from dashboard.errors import Refusal
from dashboard.language.text import counted
from dashboard.storage.batches import ids_of
from dashboard.web.pages import whole_number


class Selection:
    """Ticked rows (`pick`), or all that match `filter` among those up to `upto`, but for `skip`."""

    def __init__(self, given: QueryDict) -> None:
        self.given = given
        self.query = given.get("filter", "")
        if given.get("all"):
            rows = ConversationFilter(QueryDict(self.query), user_labels=True).rows()
            skipped = [whole_number(pk) for pk in given.getlist("skip")]
            self.rows = rows.filter(pk__lte=whole_number(given.get("upto"))).exclude(pk__in=skipped)
        elif picked := [whole_number(pk) for pk in given.getlist("pick")]:
            self.rows = ConversationFilter({"source": "all"}).rows().filter(pk__in=picked)
        else:
            raise Refusal("Select some conversations first.")

    @cached_property
    def ids(self) -> Sequence[int]:
        return ids_of(self.rows)

    def __len__(self) -> int:
        return len(self.ids)

    def fields(self) -> list[tuple[str, Any]]:
        """What a confirmation posts back."""
        kept = [
            (name, v)
            for name in ("filter", "all", "upto", "skip", "pick")
            for v in self.given.getlist(name)
        ]
        return [*kept, ("seen", self._signature())]

    def confirmed_by(self, form: forms.BaseForm) -> bool:
        """False if the matches have changed since they were counted, as when a vote arrives."""
        if not form.is_valid():
            return False
        if self.given.get("seen") != self._signature():
            now = counted(len(self), "conversation")
            form.add_error(None, f"The selection has changed, and now holds {now}. Confirm again.")
            return False
        return True

    def _signature(self) -> str:
        return f"{len(self.ids)}-{sum(self.ids)}"
