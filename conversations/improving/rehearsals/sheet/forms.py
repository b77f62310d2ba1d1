from typing import Any

from django import forms

from agents.knowledge.readers import kinds
from conversations.improving.rehearsals.forms import ReplayForm
from conversations.improving.rehearsals.sheet import reading
from conversations.improving.rehearsals.sheet.questions import MAX_QUESTIONS
from dashboard.app_settings import retention as retention_settings
from dashboard.jobs import capped
from dashboard.language.reading import UnreadableFile

# A paste of this size is read at once, without waiting for another process to start.
_SMALL = 100_000


class QuestionsForm(forms.Form):
    questions = forms.CharField(
        required=False,
        strip=False,
        widget=forms.Textarea({"rows": 9, "dir": "auto", "aria-label": "Questions"}),
        help_text=f"One on each line, as your customers would ask. A sheet holds {MAX_QUESTIONS}.",
    )
    file = forms.FileField(
        label="Or upload a file",
        required=False,
        widget=forms.FileInput({"accept": ",".join(reading.ENDINGS)}),
        help_text="Text, CSV or a spreadsheet, of at most 4 MB. In a table, name the column “Question”.",
    )
    impersonal = forms.BooleanField(label="They hold no personal data", required=False)

    def __init__(self, *given: Any) -> None:
        super().__init__(*given)
        self.found = reading.Found()
        days = retention_settings.current().days
        self.fields["impersonal"].help_text = (
            f"They then stay until you remove them. Otherwise they go after {days} days, as "
            "customers' messages do, and so do their checks."
            if days
            else "Privacy mode keeps no customer's words, so this is needed."
        )

    def clean_questions(self) -> None:
        text = self.cleaned_data["questions"]
        self._read(reading.in_text, text, size=len(text), is_safe=len(text) <= _SMALL)

    def clean_file(self) -> None:
        if not (file := self.cleaned_data["file"]):
            return
        if kinds.ending_of(file.name) not in reading.ENDINGS:
            raise forms.ValidationError(
                f"“{file.name}” must end in one of {', '.join(reading.ENDINGS)}. "
                "Or copy its questions, and paste them above."
            )
        if not self._read(reading.in_file, file.name, file.read(), size=file.size):
            raise forms.ValidationError(f"“{file.name}” has no questions in it.")

    def _read(self, work: Any, *arguments: Any, size: int, is_safe: bool = False) -> int:
        try:
            found = work(*arguments) if is_safe else capped.call(work, *arguments, size=size)
        except UnreadableFile as unreadable:
            raise forms.ValidationError(unreadable.message) from None
        self.found.questions += found.questions
        self.found.notes += found.notes
        return len(found.questions)

    def clean(self) -> None:
        if not (self.errors or self.found.questions):
            self.add_error("questions", "Paste at least one question, or choose a file.")


class RunForm(forms.Form):
    cap_usd = ReplayForm.base_fields["cap_usd"]
    cap_tokens = ReplayForm.base_fields["cap_tokens"]
