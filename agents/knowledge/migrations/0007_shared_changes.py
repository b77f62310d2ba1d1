from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("knowledge", "0006_documents_by_source"),
    ]

    operations = [
        migrations.AddField(
            model_name="index",
            name="shared_changed_at",
            field=models.DateTimeField(blank=True, null=True),
        ),
    ]
