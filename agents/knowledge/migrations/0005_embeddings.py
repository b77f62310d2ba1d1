import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("knowledge", "0004_document_source"),
    ]

    operations = [
        migrations.AddField(
            model_name="index",
            name="languages",
            field=models.JSONField(blank=True, default=dict),
        ),
        migrations.CreateModel(
            name="Embedding",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("index_id", models.BigIntegerField()),
                ("owner", models.CharField(blank=True, max_length=255)),
                ("model", models.CharField(max_length=16)),
                ("digest", models.CharField(db_index=True, max_length=32)),
                ("vector", models.BinaryField()),
                (
                    "chunk",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="embedding",
                        to="knowledge.chunk",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["index_id", "model", "id"], name="embedding_by_index")
                ],
            },
        ),
    ]
