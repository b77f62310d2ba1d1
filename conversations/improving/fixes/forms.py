from typing import Any

from django import forms

from agents.knowledge import documents, writing
from agents.knowledge.models import Document, Index
from agents.records import BODY_KEYS, TITLE_KEYS, key_in
from conversations.improving.fixes.models import Proposal, revision_of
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
        self,
        data: Any,
        index: Index | None,
        initial: dict[str, str],
        *,
        their_words: bool,
        may_correct: bool = False,
    ) -> None:
        super().__init__(data, initial=initial)
        self.index, self.may_correct = index, may_correct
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
        if self.taken and not self.may_correct:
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


class CorrectionForm(forms.Form):
    """A document's title and text, as a reviewer proposes them or an editor approves them."""

    question = forms.CharField(max_length=1000, required=False)
    answer = forms.CharField(max_length=100_000, widget=forms.Textarea({"rows": 9}))
    # The document as it was when the form was opened.
    revision = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, data: Any, document: Document, proposal: Proposal | None = None) -> None:
        self.document, self.proposal, record = document, proposal, document.record
        self.keys = {
            "question": key_in(record, TITLE_KEYS) or "title",
            "answer": key_in(record, BODY_KEYS) or "content",
        }
        self.stored = {name: _as_typed(record.get(key) or "") for name, key in self.keys.items()}
        initial = {name: getattr(proposal, name) for name in self.keys} if proposal else self.stored
        revision = revision_of(document)
        self.is_unseen = bool(data and not self._was_shown(data.get("revision"), revision))
        if data is not None:
            data = {name: data.get(name) for name in self.keys} | {"revision": revision}
        super().__init__(data, initial={**initial, "revision": revision})
        if self.keys["question"].lower() != "question":
            self.fields["question"].label, self.fields["answer"].label = "Title", "Text"

    def _was_shown(self, opened: str | None, revision: str) -> bool:
        if opened or self.proposal is None:
            return opened in {None, revision}
        # The proposal was opened as a new answer, unless it has named this document all along.
        named = bool(self.proposal.object_id)
        return named and self.document.updated_at <= self.proposal.created_at

    def clean(self) -> None:
        if self.is_unseen:
            raise forms.ValidationError(
                "The document has changed since you opened this page, and nothing is saved. "
                "Read what it says now, and then send this again."
            )
        if self.errors:
            return
        typed = {name: _as_typed(self.cleaned_data[name]) for name in self.keys}
        self.cleaned_data |= typed
        changed = {self.keys[n]: text for n, text in typed.items() if text != self.stored[n]}
        if not (changed or self.proposal):
            raise forms.ValidationError("The document says this already. Change the text first.")
        record = {**self.document.record, **changed, "objectID": self.document.object_id}
        try:
            self.edited = documents.prepare(record)
        except ValueError as error:
            raise forms.ValidationError(f"This cannot be saved: {error}.") from None
        self.edited.source = self.document.source


def _as_typed(text: object) -> str:
    return str(text).replace("\r\n", "\n").strip()
