from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile

from agents.knowledge import base_address, readers
from agents.knowledge.identities import Clashes
from agents.knowledge.importing import ROLES, Choices
from agents.records import BODY_KEYS, TITLE_KEYS
from dashboard.jobs.models import Job

_ENCODINGS = [
    ("", "Unicode or Western European"),
    ("cp1252", "Western European (Windows)"),
    ("mac_roman", "Western European (Mac)"),
    ("cp1250", "Central European"),
    ("cp1257", "Baltic"),
    ("cp1251", "Cyrillic"),
    ("cp1253", "Greek"),
    ("cp1254", "Turkish"),
    ("cp1255", "Hebrew"),
    ("cp1256", "Arabic"),
    ("cp932", "Japanese"),
    ("cp949", "Korean"),
    ("big5", "Traditional Chinese"),
    ("gb18030", "Simplified Chinese"),
]
# A column with one of these names has its role in any case, unless another is given it.
_ALWAYS = {"title": TITLE_KEYS, "text": BODY_KEYS}


def _encoding_field() -> forms.ChoiceField:
    return forms.ChoiceField(label="Text encoding", required=False, choices=_ENCODINGS)


class _BaseAddressField(forms.CharField):
    def __init__(self) -> None:
        super().__init__(
            required=False,
            help_text="Optional: where these articles are on the web, so that citations open. With "
            "https://example.com/help/, the file returns.md, or a row whose slug or path is "
            "“returns”, links to https://example.com/help/returns.",
            widget=forms.URLInput({"placeholder": "https://example.com/help/"}),
        )

    def clean(self, value: Any) -> str:
        address = super().clean(value)
        try:
            return base_address.checked(address) if address else ""
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None


class _FilesInput(forms.FileInput):
    allow_multiple_selected = True


class _FilesField(forms.FileField):
    def clean(self, data: Any, initial: Any = None) -> list[UploadedFile[Any]]:
        one = super().clean
        return [one(file, initial) for file in data or [None]]


class UploadForm(forms.Form):
    file = _FilesField(
        label="Files",
        allow_empty_file=True,
        widget=_FilesInput({"accept": ",".join(readers.ENDINGS)}),
        help_text="A spreadsheet, CSV or JSON file makes a document of each row. Word, slides, PDF, "
        "HTML, Markdown or text make one document. Put a folder in a ZIP. At most 100 files and "
        "100 MB at a time. Every user can find them, unless a userToken column says whose each row is.",
    )
    base_address = _BaseAddressField()
    earlier = forms.ChoiceField(
        label="If a file of the same name was uploaded before",
        choices=[
            ("replace", "Replace it, and remove the rows that are gone"),
            ("add", "Add to it, and keep its earlier rows"),
        ],
        initial="replace",
        required=False,
        widget=forms.RadioSelect,
    )
    overwrite = forms.BooleanField(
        label="Overwrite rows from other uploads that have the same ID",
        required=False,
        help_text="Otherwise both rows are kept.",
    )
    tags = forms.CharField(
        required=False,
        max_length=500,
        help_text="Optional, with commas between. Every document gets them.",
    )
    encoding = _encoding_field()

    def clean_file(self) -> list[UploadedFile[Any]]:
        files: list[UploadedFile[Any]] = self.cleaned_data["file"]
        reasons = [readers.why_not_read(file.name or "") for file in files]
        # Among files that can be read, the others get a report of their own.
        if all(reasons):
            raise forms.ValidationError(f"“{files[0].name}” {reasons[0]}")
        return files

    def clean_tags(self) -> list[str]:
        return [tag.strip() for tag in self.cleaned_data["tags"].split(",") if tag.strip()]

    def named_files(self) -> list[tuple[str, Any]]:
        return [(file.name, file) for file in self.cleaned_data["file"]]

    def options(self) -> dict[str, Any]:
        """For `importing.start`."""
        data = self.cleaned_data
        return {
            "tags": data["tags"],
            "base": data["base_address"],
            "encoding": data["encoding"],
            "replace": data["earlier"] != "add",
            "clashes": Clashes.OVERWRITE if data["overwrite"] else Clashes.KEEP_BOTH,
        }


class ReadingForm(forms.Form):
    """How an imported file is to be read: its tables' columns, its base address, its encoding."""

    def __init__(self, data: Any, job: Job) -> None:
        super().__init__(data)
        self.tables = job.data.get("tables", [])
        for n, table in enumerate(self.tables):
            names = {name.lower() for name in table["columns"]}
            for role, label in ROLES.items():
                none = "None: a row is known by its content" if role == "id" else "None"
                choices = [] if names.intersection(_ALWAYS.get(role, ())) else [("", none)]
                self.fields[f"{role}{n}"] = forms.ChoiceField(
                    label=f"{table['name']}: {label}" if table["name"] else label,
                    choices=[*choices, *((name, name) for name in table["columns"])],
                    initial=table["roles"][role],
                    required=False,
                )
        self.fields["base_address"] = _BaseAddressField()
        self.initial["base_address"] = job.data.get("base", "")
        if job.error or job.data.get("warning") or job.data["encoding"]:
            self.fields["encoding"] = _encoding_field()
            self.initial["encoding"] = job.data["encoding"]

    def chosen(self) -> Choices:
        return {
            table["name"]: {
                role: name
                for role in ROLES
                if (name := self.cleaned_data[f"{role}{n}"]) != table["guess"][role]
            }
            for n, table in enumerate(self.tables)
        }
