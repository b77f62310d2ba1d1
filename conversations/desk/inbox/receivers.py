from typing import Any

from django.dispatch import receiver

from conversations.desk.inbox import searched_words
from conversations.desk.inbox.models import Label, SavedView
from conversations.records.privacy import erasure, user_data
from dashboard.app_settings import retention
from dashboard.web.pages import whole_number


@receiver([erasure.hiding, retention.changed])
def _note_what_views_match(**_: Any) -> None:
    searched_words.note_new_views()


@receiver(erasure.purged)
def _remove_outliving_views_and_labels(**_: Any) -> None:
    searched_words.remove_outliving_views()
    in_views = [whole_number(view.value_of("label")) for view in SavedView.objects.all()]
    Label.objects.filter(labellings=None).exclude(pk__in=in_views).delete()


@receiver(user_data.erased)
def _remove_views_of_user(user_id: str, **_: Any) -> None:
    for view in SavedView.objects.all():
        if view.names_user(user_id):
            view.delete()
