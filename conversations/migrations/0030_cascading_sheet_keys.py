from django.db import migrations

from dashboard.storage import cascade


class Migration(migrations.Migration):
    dependencies = [("conversations", "0029_fitted_topics")]

    operations = [cascade.migration("conversations.Conversation")]
