from django.db import migrations

from dashboard.fulltext import FullTextIndex


class Migration(migrations.Migration):
    dependencies = [("conversations", "0001_initial")]

    operations = [FullTextIndex("conversations_searchentry", "message_id").migration()]
