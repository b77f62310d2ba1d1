"""A saved view may hold a user's words or ID. It goes with the last conversation that has them."""

from contextlib import suppress

from django.db.models import Q

from conversations.answering.handover import contacts
from conversations.desk.inbox.models import SavedView
from conversations.models import Conversation
from conversations.records.privacy import user_data
from conversations.records.search.query import Search
from dashboard.app_settings import retention
from dashboard.errors import Invalid


def _conditions(view: SavedView) -> list[Q]:
    found = []
    if user := view.value_of("user"):
        found.append(user_data.belonging_to(user))
    if name := view.value_of("conversation"):
        found.append(Q(external_id=name))
    if typed := view.value_of("q").strip():
        # Whatever is still stored counts, whether or not it has expired.
        with suppress(Invalid):
            said = Search.parse(typed).condition(retention.KEEPING_ALL)
            found.append(said | contacts.matching(typed, retention.KEEPING_ALL))
    return found


def _matches(view: SavedView) -> bool:
    return all(Conversation.objects.filter(each).exists() for each in _conditions(view))


def note_new_views() -> None:
    for view in SavedView.objects.filter(has_matched=None):
        SavedView.objects.filter(pk=view.pk).update(has_matched=_matches(view))


def remove_outliving_views() -> None:
    for view in SavedView.objects.all():
        if _matches(view):
            SavedView.objects.filter(pk=view.pk).update(has_matched=True)
        elif view.has_matched:
            view.delete()
