from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("agents", "0009_list_revisions"),
        ("conversations", "0027_unsourced_facts"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="conversation",
            name="original_created_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="conversation",
            name="user_email_digest",
            field=models.CharField(max_length=64, null=True),
        ),
        migrations.AddField(
            model_name="receipt",
            name="email_fingerprint",
            field=models.CharField(db_index=True, max_length=64, null=True),
        ),
        migrations.AddField(
            model_name="topic",
            name="from_history",
            field=models.PositiveIntegerField(db_default=0, default=0),
        ),
        migrations.AlterField(
            model_name="conversation",
            name="source",
            field=models.CharField(
                choices=[
                    ("api", "Your apps"),
                    ("preview", "Dashboard previews"),
                    ("import", "Imported"),
                    ("history", "History from a helpdesk"),
                    ("sample", "Samples"),
                ],
                default="api",
                max_length=8,
            ),
        ),
        migrations.AddIndex(
            model_name="conversation",
            index=models.Index(
                condition=models.Q(("user_email_digest__isnull", False)),
                fields=["user_email_digest"],
                name="cnv_email",
            ),
        ),
    ]
