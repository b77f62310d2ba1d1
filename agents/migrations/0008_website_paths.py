from typing import Any

from django.db import migrations, models


def read_afresh(apps: Any, schema_editor: Any) -> None:
    """A page that answers "not modified" would keep its misread text, and hide its links."""
    apps.get_model("agents", "Page").objects.update(etag="", last_modified="", asked_lastmod="")


class Migration(migrations.Migration):
    dependencies = [("agents", "0007_pinned_models")]

    operations = [
        migrations.AddField(
            model_name="website",
            name="excluded",
            field=models.TextField(blank=True, default=""),
        ),
        # The websites that exist stay as wide as they are.
        migrations.AddField(
            model_name="website",
            name="folder",
            field=models.CharField(blank=True, max_length=512, null=True, default=""),
            preserve_default=False,
        ),
        migrations.RunPython(read_afresh, migrations.RunPython.noop),
    ]
