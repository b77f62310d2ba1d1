from typing import Any

from django.db import migrations

# Where each kind of entry had the agent's name in its subject.
FIRST = ["published", "unpublished", "checks_overridden", "rolled_back", "agent_deleted"]
FIRST += ["trial_started", "trial_changed", "trial_ended"]
PHRASES = {
    **dict.fromkeys(FIRST, "“{}”"),
    **dict.fromkeys(["exported", "deleted"], " of “{}”"),
    "imported": " into “{}”",
    "answer_approved": ", for “{}”",
}


def mention_agents(apps: Any, schema_editor: Any) -> None:
    """An entry is tied to an agent only when no other agent of that time has the same name."""
    alias = schema_editor.connection.alias
    entries = apps.get_model("audit", "Entry").objects.using(alias)
    Mention = apps.get_model("audit", "Mention")
    agents = apps.get_model("agents", "Agent")._base_manager.using(alias)
    names = [
        (pk, name, created_at)
        for pk, now, former, created_at in agents.values_list(
            "pk", "name", "former_names", "created_at"
        )
        for name in {now, *former}
    ]
    mentions = []
    for entry in entries.filter(action__in=PHRASES).order_by("pk").iterator():
        found = [
            Mention(entry_id=entry.pk, agent=pk, name=name)
            for pk, name, created_at in names
            if created_at <= entry.created_at
            and PHRASES[entry.action].format(name) in entry.subject
        ]
        if len(found) == 1:
            mentions += found
    Mention.objects.using(alias).bulk_create(mentions, batch_size=1000)


class Migration(migrations.Migration):
    dependencies = [("audit", "0003_mentions"), ("agents", "0002_former_names")]

    operations = [migrations.RunPython(mention_agents, migrations.RunPython.noop)]
