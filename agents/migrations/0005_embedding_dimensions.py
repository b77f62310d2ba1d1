from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("agents", "0004_embeddings"),
    ]

    operations = [
        migrations.AddField(
            model_name="embeddingchoice",
            name="dimensions",
            field=models.PositiveIntegerField(default=0),
        ),
    ]
