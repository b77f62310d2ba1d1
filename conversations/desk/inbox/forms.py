from typing import Any

from django import forms

from conversations.desk.inbox.models import Label, SavedView, same_name
from conversations.models import ReviewState
from dashboard.members import Member
from dashboard.roles import Can

NOBODY = "nobody"


def assignable() -> list[Member]:
    return list(Member.objects.who_can(Can.READ_CONVERSATIONS))


class ReviewForm(forms.Form):
    """An empty field leaves that part as it is."""

    review_state = forms.ChoiceField(
        label="Review state", choices=[("", "Leave as it is"), *ReviewState.choices], required=False
    )
    assignee = forms.ChoiceField(required=False)
    add_label = forms.CharField(
        label="Add a label",
        max_length=40,
        required=False,
        widget=forms.TextInput({"list": "labels", "autocomplete": "off"}),
    )
    remove_label = forms.ModelChoiceField(
        Label.objects.all(), label="Remove a label", required=False, empty_label="None"
    )

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        field = self.fields["assignee"]
        assert isinstance(field, forms.ChoiceField)
        field.choices = [
            ("", "Leave as it is"),
            (NOBODY, "Nobody"),
            *((m.pk, str(m)) for m in assignable()),
        ]

    def clean(self) -> None:
        if not any(self.cleaned_data.values()):
            raise forms.ValidationError("Choose something to change.")

    def changes(self) -> dict[str, Any]:
        changes = {}
        if state := self.cleaned_data["review_state"]:
            changes["review_state"] = state
        if assignee := self.cleaned_data["assignee"]:
            changes["assignee"] = None if assignee == NOBODY else assignee
        return changes


class NoteForm(forms.Form):
    text = forms.CharField(max_length=5000)


class SavedViewForm(forms.Form):
    name = forms.CharField(
        max_length=40,
        help_text="Everyone who reads conversations sees it.",
        widget=forms.TextInput({"autofocus": True}),
    )
    query = forms.CharField(max_length=4000, widget=forms.HiddenInput)

    def clean_name(self) -> str:
        name: str = self.cleaned_data["name"]
        if any(same_name(view.name, name) for view in SavedView.objects.all()):
            raise forms.ValidationError(
                "A view has this name. Choose another, or remove that one first."
            )
        return name
