from typing import Any

from django import forms

from conversations.models.topic import Topic
from conversations.outcomes.topics import listing


class MergeForm(forms.Form):
    into = forms.ModelChoiceField(Topic.objects.none(), label="Merge it into")

    def __init__(self, data: Any, topic: Topic) -> None:
        super().__init__(data)
        others = listing.topics(topic.agent).exclude(pk=topic.pk).order_by("name")
        self.fields["into"].queryset = others  # type: ignore[attr-defined]
        listing.read_typical(offered := list(others))
        choices = [("", "Choose a topic"), *((each.pk, each.label) for each in offered)]
        self.fields["into"].widget.choices = choices
