from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("conversations", "0003_reindex_messages")]

    operations = [
        migrations.AddField(
            model_name="feedback",
            name="imported_id",
            field=models.CharField(blank=True, db_default="", default="", max_length=128),
        ),
    ]
