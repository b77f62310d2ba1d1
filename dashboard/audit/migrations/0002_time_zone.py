from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("audit", "0001_initial"),
    ]

    operations = [
        migrations.AlterField(
            model_name="entry",
            name="action",
            field=models.CharField(
                choices=[
                    ("published", "Published"),
                    ("unpublished", "Unpublished"),
                    ("checks_overridden", "Overrode checks"),
                    ("rolled_back", "Rolled back"),
                    ("agent_deleted", "Deleted agent"),
                    ("exported", "Exported"),
                    ("downloaded", "Downloaded"),
                    ("imported", "Imported"),
                    ("deleted", "Deleted"),
                    ("user_erased", "Erased a user"),
                    ("retention_changed", "Changed retention"),
                    ("time_zone_changed", "Changed time zone"),
                    ("key_created", "Created key"),
                    ("key_changed", "Changed key"),
                    ("key_revoked", "Revoked key"),
                    ("provider_changed", "Changed providers"),
                    ("member_invited", "Invited"),
                    ("member_added", "Added member"),
                    ("member_changed", "Changed member"),
                    ("password_reset", "Reset password"),
                ],
                db_index=True,
                max_length=32,
            ),
        ),
    ]
