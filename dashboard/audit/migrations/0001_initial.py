from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Entry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("actor", models.CharField(max_length=300)),
                (
                    "action",
                    models.CharField(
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
                ("subject", models.TextField()),
            ],
            options={
                "verbose_name_plural": "entries",
                "ordering": ["-id"],
            },
        ),
    ]
