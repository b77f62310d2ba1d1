from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("app_settings", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="appsettings",
            name="zones",
            field=models.JSONField(blank=True, null=True),
        ),
    ]
