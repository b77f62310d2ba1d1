from django.db import migrations

from dashboard.jobs import reindexing


class Migration(migrations.Migration):
    dependencies = [("knowledge", "0002_full_text"), ("jobs", "0001_initial")]

    operations = [
        reindexing.queue(
            "reindex_passages", "Update the search of knowledge", model="knowledge.Chunk"
        )
    ]
