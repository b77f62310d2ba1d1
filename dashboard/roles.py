"""Who may do what. A view that names no permission is open to nobody."""

from collections.abc import Callable
from enum import StrEnum, auto
from typing import Any, TypeVar

from django.db import models

View = TypeVar("View", bound=Callable[..., Any])


class Role(models.TextChoices):
    ADMIN = "admin"
    EDITOR = "editor"
    CONTRIBUTOR = "contributor"
    REVIEWER = "reviewer"
    VIEWER = "viewer"


class Can(StrEnum):
    SIGN_IN = auto()
    VIEW_AGENTS = auto()
    EDIT_AGENTS = auto()
    PUBLISH_AGENTS = auto()
    READ_CONVERSATIONS = auto()
    MANAGE_CONVERSATIONS = auto()
    WRITE_CHECKS = auto()
    ADMINISTER = auto()


_EDITING = {
    Can.SIGN_IN,
    Can.VIEW_AGENTS,
    Can.EDIT_AGENTS,
    Can.READ_CONVERSATIONS,
    Can.WRITE_CHECKS,
}
PERMISSIONS: dict[str, set[Can]] = {
    Role.ADMIN: set(Can),
    Role.EDITOR: {*_EDITING, Can.PUBLISH_AGENTS},
    Role.CONTRIBUTOR: _EDITING,
    Role.REVIEWER: {
        Can.SIGN_IN,
        Can.READ_CONVERSATIONS,
        Can.MANAGE_CONVERSATIONS,
        Can.WRITE_CHECKS,
    },
    Role.VIEWER: {Can.SIGN_IN, Can.VIEW_AGENTS},
}

DESCRIPTIONS = {
    Role.ADMIN: "Everything, including retention, members, keys and providers.",
    Role.EDITOR: "Edits, previews and publishes agents. Reads conversations.",
    Role.CONTRIBUTOR: "Edits and previews agents, and asks an editor to publish. Reads conversations.",
    Role.REVIEWER: (
        "Replies to users, approves actions and proposes answers. "
        "Reviews, exports and deletes conversations. Erases users."
    ),
    Role.VIEWER: "Sees agents and figures, but no conversations.",
}


def requires(permission: Can) -> Callable[[View], View]:
    def mark(view: View) -> View:
        vars(view)["permission"] = permission
        return view

    return mark


def public(view: View) -> View:
    """Opens a view to strangers, with the mark that Django's and DRF's own views carry."""
    vars(view)["login_required"] = False
    return view
