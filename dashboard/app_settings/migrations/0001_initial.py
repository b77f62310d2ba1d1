from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="AppSettings",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("retention_days", models.PositiveSmallIntegerField(default=90)),
                ("expired_before", models.DateTimeField(blank=True, null=True)),
                ("content_expired_before", models.DateTimeField(blank=True, null=True)),
            ],
            options={
                "verbose_name_plural": "app settings",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("id", 1)), name="one_row_of_settings"
                    )
                ],
            },
        ),
    ]
