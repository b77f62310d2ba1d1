from django.apps.registry import Apps
from django.db import migrations, models


def tie_checks(apps: Apps, _editor: object) -> None:
    """Release 0.1.0 tied no check to a preview, even one that an app had made for an end user."""
    checks = apps.get_model("conversations", "Check").objects
    previews = apps.get_model("conversations", "Conversation").objects.filter(source="preview")
    messages = apps.get_model("conversations", "Message").objects
    for check in checks.filter(conversation=None):
        ids = [said["id"] for said in check.messages if said.get("id")]
        theirs = previews.filter(agent=check.agent_id, user_id__gt="")
        rows = messages.filter(conversation__in=theirs, external_id__in=ids).order_by("created_at")
        words = [said.get("parts") for said in check.messages]
        # Clients reuse IDs, so the words must be the same too.
        if copied := next((row for row in rows if _text(row.parts) in map(_text, words)), None):
            tie = {"conversation": copied.conversation_id, "copied_from": copied.created_at}
            checks.filter(pk=check.pk).update(**tie)


def _text(parts: list[dict[str, str]] | None) -> str:
    return "".join(part.get("text", "") for part in parts or [])


class Migration(migrations.Migration):
    dependencies = [("conversations", "0019_reply_route")]

    operations = [
        migrations.CreateModel(
            "PendingDeletion",
            [("conversation_pk", models.BigIntegerField(primary_key=True, serialize=False))],
        ),
        migrations.AddField("savedview", "has_matched", models.BooleanField(null=True)),
        migrations.RunPython(tie_checks, migrations.RunPython.noop),
    ]
