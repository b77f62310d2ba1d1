from dashboard.audit.models import Action, Entry

__all__ = ["Action", "record"]


def record(actor: str, action: Action, subject: str) -> None:
    Entry.objects.create(actor=actor, action=action, subject=subject)
