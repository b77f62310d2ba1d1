from dashboard.fulltext import FullTextIndex
from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("conversations", "0001_initial")]

    operations = [FullTextIndex("conversations_searchentry", "message_id").migration()]
