import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

from dashboard.storage import cascade


class Migration(migrations.Migration):
    dependencies = [
        ("agents", "0009_list_revisions"),
        ("conversations", "0021_imported_notes"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Classifier",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("read_from", models.DateTimeField(db_index=True)),
                ("weights", models.BinaryField()),
            ],
        ),
        migrations.CreateModel(
            name="Draw",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("since", models.DateTimeField()),
                ("until", models.DateTimeField(db_index=True)),
                ("newest", models.BigIntegerField()),
                ("in_window", models.PositiveIntegerField()),
                ("besides", models.JSONField(default=list)),
                ("pool", models.PositiveIntegerField()),
                ("size", models.PositiveIntegerField()),
            ],
        ),
        migrations.CreateModel(
            name="Learning",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("digest", models.CharField(blank=True, max_length=64)),
                ("not_before", models.DateTimeField(default=django.utils.timezone.now)),
                ("in_use", models.BooleanField(default=False)),
                ("verdicts", models.PositiveIntegerField(default=0)),
                ("signals_agree", models.PositiveIntegerField(default=0)),
                ("learned_agrees", models.PositiveIntegerField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name="SpotCheck",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("position", models.PositiveIntegerField()),
                ("skipped", models.BooleanField(default=False)),
                ("had_verdict", models.BooleanField(default=False)),
            ],
        ),
        migrations.AddField(
            model_name="conversation",
            name="unhelped_chance",
            field=models.FloatField(null=True),
        ),
        migrations.AlterField(
            model_name="conversation",
            name="reason",
            field=models.CharField(
                choices=[
                    ("asked_for_person", "The user asked for a person."),
                    ("stepped_in", "A person took over."),
                    ("voted_down", "The last vote is down."),
                    ("blocked", "The last answer was blocked."),
                    ("failed", "The last answer failed."),
                    ("does_not_know", "The agent said that it does not know."),
                    ("voted_up", "The last vote is up."),
                    ("thanked", "The user said thanks, or that it helped."),
                    ("repeated", "The user asked the same again, and left."),
                    ("found_nothing", "The search found nothing that answers the last question."),
                    ("unanswered", "The last question got no answer."),
                    ("judged", "A model judged that it falls short of your criterion."),
                    (
                        "learned",
                        "It reads like others in which your team said the user was not helped.",
                    ),
                    ("answered", "It was answered, and then quiet for 30 minutes."),
                ],
                max_length=16,
                null=True,
            ),
        ),
        migrations.AddIndex(
            model_name="conversation",
            index=models.Index(
                condition=models.Q(("correction__isnull", False)),
                fields=["agent", "id"],
                name="cnv_verdicts",
            ),
        ),
        migrations.AddField(
            model_name="classifier",
            name="agent",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.CASCADE, related_name="+", to="agents.agent"
            ),
        ),
        migrations.AddField(
            model_name="draw",
            name="agent",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="agents.agent",
            ),
        ),
        migrations.AddField(
            model_name="learning",
            name="agent",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.CASCADE, related_name="+", to="agents.agent"
            ),
        ),
        migrations.AddField(
            model_name="spotcheck",
            name="conversation",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="spot_check",
                to="conversations.conversation",
            ),
        ),
        migrations.AddField(
            model_name="spotcheck",
            name="draw",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="checks",
                to="conversations.draw",
            ),
        ),
        cascade.migration("conversations.Conversation"),
    ]
