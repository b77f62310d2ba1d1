from typing import Any
from urllib.parse import parse_qs

from django.dispatch import receiver

from conversations.inbox.models import Label, SavedView
from conversations.privacy import erasure, user_data


@receiver(erasure.purged)
def _remove_unused_labels(**_: Any) -> None:
    Label.objects.filter(labellings=None).delete()


@receiver(user_data.erased)
def _remove_views_of_user(user_id: str, **_: Any) -> None:
    for view in SavedView.objects.all():
        if [user_id] in parse_qs(view.query).values():
            view.delete()
