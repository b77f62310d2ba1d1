from typing import Any

from django import forms

from conversations.topics import listing
from conversations.topics.models import Topic


class NameForm(forms.Form):
    name = forms.CharField(
        max_length=80,
        widget=forms.TextInput({"autofocus": True}),
        help_text="A name that you type stays, whoever is erased. Keep personal details out of it.",
    )


class MergeForm(forms.Form):
    into = forms.ModelChoiceField(
        Topic.objects.none(), label="Merge it into", empty_label="Choose a topic"
    )

    def __init__(self, data: Any, topic: Topic) -> None:
        super().__init__(data)
        others = listing.topics(topic.agent).exclude(pk=topic.pk).order_by("name")
        self.fields["into"].queryset = others  # type: ignore[attr-defined]
