from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("knowledge", "0007_shared_changes"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="facet",
            index=models.Index(fields=["name", "text", "document"], name="facet_by_text"),
        ),
        migrations.AddIndex(
            model_name="facet",
            index=models.Index(
                condition=models.Q(("number__isnull", False)),
                fields=["name", "number", "document"],
                name="facet_by_number",
            ),
        ),
    ]
