import django.db.models.deletion
from django.db import migrations, models

from dashboard.storage import cascade


class Migration(migrations.Migration):
    dependencies = [
        ("agents", "0009_list_revisions"),
        ("conversations", "0024_unhelped_in_trials"),
    ]

    operations = [
        migrations.AddField(
            model_name="rehearsal",
            name="of_sheet",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="rehearsedturn",
            name="mark",
            field=models.CharField(
                choices=[("right", "Right"), ("wrong", "Wrong")], max_length=5, null=True
            ),
        ),
        migrations.CreateModel(
            name="SheetQuestion",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("copied_from", models.DateTimeField(blank=True, null=True)),
                ("text", models.TextField()),
                (
                    "agent",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="sheet_questions",
                        to="agents.agent",
                    ),
                ),
                (
                    "conversation",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="conversations.conversation",
                    ),
                ),
                (
                    "kept_check",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="conversations.check",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.AddField(
            model_name="proposal",
            name="of_question",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="proposals",
                to="conversations.sheetquestion",
            ),
        ),
        migrations.AddField(
            model_name="rehearsedturn",
            name="of_question",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="turns",
                to="conversations.sheetquestion",
            ),
        ),
        cascade.migration("conversations.Conversation"),
    ]
