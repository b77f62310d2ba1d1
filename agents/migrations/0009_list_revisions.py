from django.apps.registry import Apps
from django.db import migrations, models


def start_at_the_present_revision(apps: Apps, _editor: object) -> None:
    """Nobody knows what changed earlier, so a tab that is behind must not replace either list."""
    revision = models.F("revision")
    agents = apps.get_model("agents", "Agent").objects
    agents.update(tools_revision=revision, rules_revision=revision)


class Migration(migrations.Migration):
    dependencies = [("agents", "0008_website_paths")]

    operations = [
        migrations.AddField("agent", "tools_revision", models.PositiveIntegerField(default=1)),
        migrations.AddField("agent", "rules_revision", models.PositiveIntegerField(default=1)),
        migrations.RunPython(start_at_the_present_revision, migrations.RunPython.noop),
    ]
