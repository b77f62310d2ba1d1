"""What is really stored, to hold against what `privacy/holdings.py` says."""

from fnmatch import fnmatch

from django.db import models

from conversations.records.privacy.holdings import HOLDINGS, STORED_FILES, UNTIED

NO_TEXT = (
    *(models.IntegerField, models.FloatField, models.DecimalField, models.BooleanField),
    *(
        models.DateField,
        models.TimeField,
        models.DurationField,
        models.UUIDField,
        models.ForeignKey,
    ),
)


def text_columns(model):
    """Any kind of field that is not known to be unable to hold words."""
    fields = model._meta.concrete_fields
    return [field for field in fields if not (isinstance(field, NO_TEXT) or field.choices)]


def plain_columns():
    for holding in (*HOLDINGS, *UNTIED):
        meta = holding.rows.model._meta
        for name in holding.plain.split():
            yield meta.db_table, meta.get_field(name).column


def undeclared_files(data_folder):
    found = (
        path.relative_to(data_folder)
        for path in [*data_folder.glob("*"), *data_folder.glob("files/*")]
    )
    declared = ["files", "*.DS_Store", *(each.path for each in STORED_FILES)]
    return sorted(
        name for name in map(str, found) if not any(fnmatch(name, each) for each in declared)
    )
