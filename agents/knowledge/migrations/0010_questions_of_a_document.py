from django.db import migrations, models

from dashboard.jobs import reindexing


class Migration(migrations.Migration):
    dependencies = [("knowledge", "0009_changes"), ("jobs", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="chunk", name="question", field=models.PositiveIntegerField(null=True)
        ),
        reindexing.queue(
            "match_questions", "Index the questions that documents list", model="knowledge.Chunk"
        ),
    ]
