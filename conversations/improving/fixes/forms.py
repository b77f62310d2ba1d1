from typing import Any

from django import forms

from agents.knowledge import writing
from agents.knowledge.models import Document, Index
from dashboard.language.terms import terms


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
        # A person's reply to one user, which the answer starts from.
        self.reply = initial.get("answer", "") if their_words else ""
        # The answer that is already written for the question.
        self.taken: Document | None = None
        if not their_words:
            del self.fields["vouched"]
        elif self.reply:
            self.fields["vouched"].label = "The question and the answer hold nothing personal"
            self.fields[
                "vouched"
            ].help_text = "Needed unless you rewrite both, because they come from one user's chat."

    def clean_question(self) -> str:
        question = str(self.cleaned_data["question"])
        self.taken = writing.answer_to(self.index, question) if self.index else None
        if self.taken:
            raise forms.ValidationError("This question already has an answer.")
        return question

    def clean_answer(self) -> str:
        return str(self.cleaned_data["answer"]).replace("\r\n", "\n")

    def clean_vouched(self) -> bool:
        if self.cleaned_data["vouched"]:
            return True
        if self._repeats_the_reply():
            raise forms.ValidationError(
                "This was written to one user. Rewrite the answer, or tick this."
            )
        if "question" not in self.changed_data:
            raise forms.ValidationError(
                "These are one user's words. Reword the question, or tick this."
            )
        return True

    def _repeats_the_reply(self) -> bool:
        """Changing a word or two leaves a name where it was."""
        before, after = (
            set(terms(text)) for text in (self.reply, self.cleaned_data.get("answer", ""))
        )
        return 2 * len(before & after) > min(len(before), len(after))
