import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("conversations", "0046_draws_without_size"),
    ]

    operations = [
        migrations.AlterField(
            model_name="exportitem",
            name="export",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="items",
                to="conversations.export",
            ),
        ),
    ]
