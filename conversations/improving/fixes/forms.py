from typing import Any

from django import forms

from agents.knowledge import writing
from agents.knowledge.models import Document, Index


class AnswerForm(forms.Form):
    question = forms.CharField(
        max_length=1000,
        help_text="Every user can be shown it. Other wordings find it too.",
    )
    answer = forms.CharField(max_length=100_000, widget=forms.Textarea({"rows": 6}))
    vouched = forms.BooleanField(
        label="The question holds nothing personal",
        help_text="Needed unless you reword it, because a user wrote it.",
        required=False,
    )

    def __init__(
        self, data: Any, index: Index | None, initial: dict[str, str], *, their_words: bool
    ) -> None:
        super().__init__(data, initial=initial)
        self.index = index
        # The answer that is already written for the question.
        self.taken: Document | None = None
        if not their_words:
            del self.fields["vouched"]

    def clean_question(self) -> str:
        question = str(self.cleaned_data["question"])
        self.taken = writing.answer_to(self.index, question) if self.index else None
        if self.taken:
            raise forms.ValidationError("This question already has an answer.")
        return question

    def clean_answer(self) -> str:
        return str(self.cleaned_data["answer"]).replace("\r\n", "\n")

    def clean_vouched(self) -> bool:
        if not self.cleaned_data["vouched"] and "question" not in self.changed_data:
            raise forms.ValidationError(
                "These are one user's words. Reword the question, or tick this."
            )
        return True
