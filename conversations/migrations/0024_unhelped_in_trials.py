from typing import Any

from django.db import migrations, models


def _fill(apps: Any, schema_editor: Any) -> None:
    entrants = apps.get_model("conversations", "Entrant").objects.all()
    private = (
        apps.get_model("app_settings", "AppSettings").objects.filter(retention_days=0).exists()
    )
    # Nothing has read these, and nothing now can.
    (entrants if private else entrants.filter(conversation=None)).update(unread=True)
    # The next analysis counts them again, with those that were handed over.
    topics = apps.get_model("conversations", "Topic").objects
    topics.update(unhelped=models.F("unresolved"), counted_at=None)


class Migration(migrations.Migration):
    dependencies = [
        ("app_settings", "0002_time_zone"),
        ("conversations", "0023_fix_records_and_handover_causes"),
    ]

    operations = [
        migrations.AddField(
            model_name="entrant",
            name="blocked",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="entrant",
            name="resolution",
            field=models.CharField(
                choices=[
                    ("confirmed", "Confirmed"),
                    ("assumed", "Assumed"),
                    ("unresolved", "Unresolved"),
                    ("handed_over", "Handed over"),
                ],
                max_length=11,
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="entrant",
            name="unread",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="topic",
            name="unhelped",
            field=models.PositiveIntegerField(db_default=0, default=0),
        ),
        migrations.RunPython(_fill, migrations.RunPython.noop),
    ]
