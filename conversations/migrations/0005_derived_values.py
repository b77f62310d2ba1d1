from datetime import UTC

from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.models import Count, F, Q
from django.db.models.functions import Coalesce, TruncDate

from dashboard.language.text import shorten


def count_imported_votes(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    """The totals held only the votes that were given or changed after an import."""
    alias = schema_editor.connection.alias
    totals = apps.get_model("conversations", "Totals").objects.using(alias)
    days = (
        apps.get_model("conversations", "Feedback")
        .objects.using(alias)
        .filter(message__conversation__source="import")
        .values(
            agent_id=F("message__conversation__agent"),
            day=TruncDate("message__created_at", tzinfo=UTC),
            version=Coalesce("message__version", 0),
        )
        .annotate(up=Count("pk", filter=Q(vote=1)), down=Count("pk", filter=Q(vote=0)))
    )
    for day in list(days):
        row, _ = totals.get_or_create(
            source="import", agent_id=day["agent_id"], day=day["day"], version=day["version"]
        )
        row.up, row.down = max(row.up, day["up"]), max(row.down, day["down"])
        row.save(update_fields=["up", "down"])
    totals.filter(source="import", up__lt=0).update(up=0)
    totals.filter(source="import", down__lt=0).update(down=0)


def retitle_edited_conversations(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    alias = schema_editor.connection.alias
    conversations = apps.get_model("conversations", "Conversation").objects.using(alias)
    questions = apps.get_model("conversations", "Message").objects.using(alias).filter(role="user")
    edited = questions.filter(replaced=True, created_at=F("conversation__title_written_at"))
    for pk in set(edited.values_list("conversation", flat=True)):
        title, written = "", None
        for question in questions.filter(conversation=pk, replaced=False).order_by("pk"):
            texts = [part["text"] for part in question.parts if part["type"] == "text"]
            if title := shorten("\n\n".join(texts), 60):
                written = question.created_at
                break
        conversations.filter(pk=pk).update(title=title, title_written_at=written)


class Migration(migrations.Migration):
    dependencies = [("conversations", "0004_imported_feedback")]

    operations = [
        migrations.RunPython(count_imported_votes, migrations.RunPython.noop),
        migrations.RunPython(retitle_edited_conversations, migrations.RunPython.noop),
    ]
