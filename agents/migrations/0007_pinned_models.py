from django.apps.registry import Apps
from django.db import migrations


def pin(apps: Apps, _editor: object) -> None:
    """A version that named no model keeps the one that it has been getting."""
    providers = apps.get_model("providers", "Provider").objects.exclude(kind="quotes")
    defaults = {str(pk): model for pk, model in providers.values_list("pk", "default_model")}
    versions = apps.get_model("agents", "Version").objects
    for version in versions.iterator(100):
        own = str(version.provider_id)
        version.model = version.model or defaults.get(own, "")
        for section in ("backup", "guardrail"):
            chosen = version.config.get(section)
            if not isinstance(chosen, dict) or str(chosen.get("model") or "").strip():
                continue
            provider = str(chosen.get("providerId")).lower()
            if defaults.get(provider) and (section, provider) != ("guardrail", own):
                chosen["model"] = defaults[provider]
        versions.filter(pk=version.pk).update(model=version.model, config=version.config)


class Migration(migrations.Migration):
    dependencies = [("agents", "0006_trials"), ("providers", "0002_context_window")]

    operations = [migrations.RunPython(pin, migrations.RunPython.noop)]
