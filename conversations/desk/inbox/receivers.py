from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from django.dispatch import receiver

from conversations.desk.inbox import review, searched_words
from conversations.desk.inbox.models import Label, Note, SavedView
from conversations.records.imports import importing
from conversations.records.imports.reviews import Review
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


@receiver(importing.stored)
def _store_reviews(reviews: Sequence[Review] = (), **_: Any) -> None:
    labelled = defaultdict(list)
    for each in reviews:
        for name in each.labels:
            labelled[name].append(each.conversation.pk)
    for name, ids in labelled.items():
        review.add_label(ids, name)
    Note.objects.bulk_create(
        Note(conversation=each.conversation, **vars(note))
        for each in reviews
        for note in each.notes
    )
