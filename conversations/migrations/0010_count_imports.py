from datetime import UTC

from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.models import Count
from django.db.models.functions import Coalesce, TruncDate


def count_imported_conversations(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    """The totals held only their votes. Every day counted so far is a UTC day."""
    alias = schema_editor.connection.alias
    totals = apps.get_model("conversations", "Totals").objects.using(alias)
    days = (
        apps.get_model("conversations", "Conversation")
        .objects.using(alias)
        .filter(source="import", deleted_at=None)
        .values_list("agent", TruncDate("created_at", tzinfo=UTC), Coalesce("version", 0))
        .annotate(Count("pk"))
    )
    for agent_id, day, version, count in list(days):
        row, _ = totals.get_or_create(source="import", agent_id=agent_id, day=day, version=version)
        row.conversations = count
        row.save(update_fields=["conversations"])


class Migration(migrations.Migration):
    dependencies = [("conversations", "0009_fixes")]

    operations = [migrations.RunPython(count_imported_conversations, migrations.RunPython.noop)]
