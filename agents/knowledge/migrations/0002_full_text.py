from django.db import migrations

from dashboard.fulltext import FullTextIndex


class Migration(migrations.Migration):
    dependencies = [("knowledge", "0001_initial")]

    operations = [FullTextIndex("knowledge_chunk", "id").migration()]
