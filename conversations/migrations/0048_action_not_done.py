from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("conversations", "0047_export_items_unchecked"),
    ]

    operations = [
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
                    ("action_not_done", "The last action failed, was declined or expired."),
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
    ]
