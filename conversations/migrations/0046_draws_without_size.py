from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("conversations", "0045_tickets")]

    operations = [migrations.RemoveField(model_name="draw", name="size")]
