from django.db import migrations

from dashboard.jobs import reindexing


class Migration(migrations.Migration):
    dependencies = [("conversations", "0002_full_text"), ("jobs", "0001_initial")]

    operations = [
        reindexing.queue(
            "reindex_messages",
            "Update the search of conversations",
            model="conversations.SearchEntry",
        )
    ]
