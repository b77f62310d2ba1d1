from typing import Any

from django.db import migrations, models


def think_again(apps: Any, schema_editor: Any) -> None:
    """The next analysis regroups the topics, and makes anew the names that came from words."""
    topics = apps.get_model("conversations", "Topic").objects.using(schema_editor.connection.alias)
    topics.update(counted_at=None)
    topics.filter(named_by="words").update(basis=0)


class Migration(migrations.Migration):
    dependencies = [
        ("conversations", "0028_history"),
    ]

    operations = [
        migrations.AddField(
            model_name="topic",
            name="regrouped_at_question",
            field=models.BigIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="topic",
            name="typical_question",
            field=models.BigIntegerField(null=True),
        ),
        migrations.RunPython(think_again, migrations.RunPython.noop),
    ]
