import hashlib

from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.migrations.state import StateApps

from dashboard.mail import headers
from dashboard.storage import cascade


def _digest_addresses(apps: StateApps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    """So that erasing an address also finds the chats in which it was left before."""
    rows = apps.get_model("conversations", "Conversation").objects.using(
        schema_editor.connection.alias
    )
    left = rows.filter(handover__isnull=False, contact__contains="@", user_email_digest=None)
    for pk, contact in list(left.values_list("pk", "contact")):
        plain = (headers.address_in(contact) or contact.strip()).lower()
        digest = hashlib.sha256(plain.encode(errors="replace")).hexdigest()
        rows.filter(pk=pk).update(user_email_digest=digest)


class Migration(migrations.Migration):
    dependencies = [("conversations", "0041_email")]

    operations = [
        cascade.migration("conversations.Conversation"),
        migrations.RunPython(_digest_addresses, migrations.RunPython.noop),
    ]
