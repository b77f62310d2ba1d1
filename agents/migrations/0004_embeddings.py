import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("agents", "0003_websites"),
        ("providers", "0002_context_window"),
    ]

    operations = [
        migrations.CreateModel(
            name="EmbeddingChoice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("local", "Local"), ("provider", "Provider"), ("off", "Off")],
                        default="local",
                        max_length=10,
                    ),
                ),
                ("model", models.CharField(blank=True, max_length=200)),
                ("unrelated", models.FloatField(default=0)),
                ("tokens", models.BigIntegerField(default=0)),
                (
                    "provider",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="embeds_for",
                        to="providers.provider",
                    ),
                ),
            ],
        ),
    ]
