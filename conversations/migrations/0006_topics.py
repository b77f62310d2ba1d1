import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("agents", "0004_embeddings"),
        ("conversations", "0005_derived_values"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="conversation",
            name="analysis",
            field=models.CharField(
                choices=[("open", "Open"), ("done", "Done")], max_length=4, null=True
            ),
        ),
        migrations.AddField(
            model_name="conversation",
            name="resolution",
            field=models.CharField(
                choices=[
                    ("confirmed", "Confirmed"),
                    ("assumed", "Assumed"),
                    ("unresolved", "Unresolved"),
                    ("handed_over", "Handed over"),
                ],
                max_length=11,
                null=True,
            ),
        ),
        migrations.CreateModel(
            name="Topic",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(default="Unnamed topic", max_length=80)),
                (
                    "named_by",
                    models.CharField(
                        choices=[("words", "Words"), ("model", "Model"), ("person", "Person")],
                        default="words",
                        max_length=6,
                    ),
                ),
                ("basis", models.PositiveIntegerField(default=0)),
                ("at_risk", models.BooleanField(default=False)),
                ("counted_at", models.DateTimeField(null=True)),
                ("conversations", models.PositiveIntegerField(default=0)),
                ("unresolved", models.PositiveIntegerField(default=0)),
                ("unhelped_users", models.PositiveIntegerField(default=0)),
                ("this_week", models.PositiveIntegerField(default=0)),
                (
                    "trend",
                    models.CharField(
                        blank=True, choices=[("new", "New"), ("growing", "Growing")], max_length=7
                    ),
                ),
                (
                    "agent",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="agents.agent",
                    ),
                ),
                (
                    "merged_into",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="merged",
                        to="conversations.topic",
                    ),
                ),
            ],
            options={
                "ordering": ["-conversations", "id"],
            },
        ),
        migrations.CreateModel(
            name="Question",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("agent_id", models.UUIDField()),
                ("asked_at", models.DateTimeField(db_index=True)),
                ("space", models.CharField(blank=True, db_index=True, max_length=20)),
                ("vector", models.BinaryField(null=True)),
                ("compared", models.BooleanField(default=False)),
                ("in_name", models.BooleanField(default=False)),
                (
                    "conversation",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="question",
                        to="conversations.conversation",
                    ),
                ),
                (
                    "message",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="conversations.message",
                    ),
                ),
                (
                    "like",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="conversations.topic",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="conversation",
            name="topic",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="conversations.topic",
            ),
        ),
        migrations.AddIndex(
            model_name="conversation",
            index=models.Index(
                condition=models.Q(("resolution__isnull", False)),
                fields=["resolution", "created_at", "id"],
                name="cnv_resolution",
            ),
        ),
        migrations.AddIndex(
            model_name="conversation",
            index=models.Index(
                condition=models.Q(("topic__isnull", False)),
                fields=["topic", "created_at", "id"],
                name="cnv_topic",
            ),
        ),
        migrations.AddIndex(
            model_name="conversation",
            index=models.Index(
                condition=models.Q(("analysis", None)), fields=["id"], name="cnv_unanalysed"
            ),
        ),
        migrations.AddIndex(
            model_name="conversation",
            index=models.Index(
                condition=models.Q(("analysis", "open")),
                fields=["last_message_at"],
                name="cnv_open",
            ),
        ),
        migrations.AddIndex(
            model_name="question",
            index=models.Index(fields=["like", "space", "id"], name="question_like"),
        ),
        migrations.AddIndex(
            model_name="question",
            index=models.Index(
                condition=models.Q(("like", None)),
                fields=["agent_id", "space", "compared", "id"],
                name="question_loose",
            ),
        ),
        migrations.AddIndex(
            model_name="question",
            index=models.Index(
                condition=models.Q(("in_name", True)), fields=["id"], name="question_in_name"
            ),
        ),
    ]
