from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("knowledge", "0003_reindex_passages"),
    ]

    operations = [
        migrations.AddField(
            model_name="document",
            name="source",
            field=models.CharField(blank=True, max_length=300, null=True),
        ),
    ]
