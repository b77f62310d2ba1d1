from dashboard.fulltext import FullTextIndex
from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("knowledge", "0001_initial")]

    operations = [FullTextIndex("knowledge_chunk", "id").migration()]
