from django.db import migrations

from dashboard.storage import cascade


class Migration(migrations.Migration):
    dependencies = [("conversations", "0016_doomed")]

    operations = [cascade.migration("conversations.Conversation")]
