from typing import Any

from django import forms
from django.conf import settings

from agents.embedding import remote
from agents.embedding.embedder import UNRELATED, Unavailable
from agents.embedding.models import EmbeddingChoice
from agents.providers.models import Provider


class ChoiceForm(forms.Form):
    reader = forms.ChoiceField(label="Meaning is read by")
    model = forms.CharField(
        label="The provider's embedding model",
        required=False,
        max_length=200,
        help_text="Such as text-embedding-3-small. On Azure, its deployment. The provider is then "
        "sent every document, and users' questions.",
    )

    def __init__(self, data: Any, choice: EmbeddingChoice) -> None:
        self.choice = choice
        is_off = settings.EMBEDDING_MODEL == "off"
        kind = choice.Kind.OFF if is_off and choice.kind == choice.Kind.LOCAL else choice.kind
        super().__init__(
            data, initial={"reader": choice.provider_id or kind, "model": choice.model}
        )
        self.providers = {str(p.pk): p for p in Provider.objects.filter(kind__in=remote.KINDS)}
        local = (choice.Kind.LOCAL, f"A model on this server: {settings.EMBEDDING_MODEL}")
        self.fields["reader"].choices = [  # type: ignore[attr-defined]
            *([] if is_off else [local]),
            *((pk, f"A model at {provider}") for pk, provider in self.providers.items()),
            (choice.Kind.OFF, "Nothing: search by words alone"),
        ]
        if not self.providers:
            del self.fields["model"]

    def clean(self) -> None:
        reader, choice = self.cleaned_data.get("reader", ""), self.choice
        provider = self.providers.get(reader)
        model = self.cleaned_data.get("model", "") if provider else ""
        if (provider, model) != (choice.provider, choice.model):
            choice.tokens = 0
        choice.kind = choice.Kind.PROVIDER if provider else reader
        choice.provider, choice.model = provider, model
        if provider and not model:
            self.add_error("model", "Name the model.")
        elif provider:
            from agents.embedding.vectors import mean_cosine

            try:
                read = remote.Remote(provider, model).embed(UNRELATED, questions=True)
            except Unavailable as refusal:
                self.add_error("model", refusal.message)
            else:
                choice.unrelated, choice.dimensions = (
                    mean_cosine(read.vectors),
                    len(read.vectors[0]),
                )
