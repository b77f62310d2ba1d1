import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    """Only names in Python change. The tables keep theirs, so nothing is rewritten."""

    dependencies = [("conversations", "0017_cascading_keys")]

    operations = [
        migrations.AlterModelTable("doomed", "conversations_doomed"),
        migrations.RenameModel("Doomed", "DeletionBatch"),
        migrations.AlterModelTable("trial", "conversations_trial"),
        migrations.RenameModel("Trial", "RehearsedTurn"),
        migrations.AlterField(
            "rehearsedturn",
            "of_check",
            models.ForeignKey(
                "conversations.check",
                django.db.models.deletion.CASCADE,
                null=True,
                related_name="turns",
                related_query_name="trials",
            ),
        ),
        migrations.AlterField(
            "rehearsedturn",
            "rehearsal",
            models.ForeignKey(
                "conversations.rehearsal",
                django.db.models.deletion.CASCADE,
                related_name="turns",
                related_query_name="trials",
            ),
        ),
    ]
