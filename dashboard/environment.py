"""Reads settings from the environment. A malformed one stops the start, by name."""

import ipaddress
import os
import re
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured


def _refuse(name: str, requirement: str) -> NoReturn:
    # The value is left out: it may be a secret.
    raise ImproperlyConfigured(f"{name} must {requirement}.") from None


def _read(name: str) -> str:
    return os.environ.get(name, "").strip()


def is_set(name: str) -> bool:
    return bool(_read(name))


def matching(name: str, pattern: str, requirement: str, default: str = "") -> str:
    value = _read(name)
    if value and not re.fullmatch(pattern, value):
        _refuse(name, requirement)
    return value or default


def seconds(name: str, default: int) -> int:
    return int(matching(name, r"[1-9]\d{0,4}", "be a whole number of seconds", str(default)))


def folder(name: str, default: Path) -> Path:
    path = Path(_read(name) or default).expanduser().absolute()
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        _refuse(name, f"name a folder that Greenroom can write to ({path}: {error.strerror})")
    if not os.access(path, os.W_OK):
        _refuse(name, f"name a folder that Greenroom can write to ({path} is read-only)")
    return path


def secrets_from(name: str, file: Path) -> list[str]:
    """The given secret, or those in `file`, newest first. Its first is generated once."""
    if given := matching(name, r".{32,}", "be at least 32 characters long"):
        return [given]
    if not file.exists():
        # Linking a finished file lets processes that start together agree on one secret.
        with tempfile.NamedTemporaryFile("w", dir=file.parent) as draft, suppress(FileExistsError):
            draft.write(new_secret())
            draft.flush()
            os.link(draft.name, file)
    return file.read_text().split() or _refuse(name, f"be set, since {file} is empty")


def new_secret() -> str:
    return secrets.token_urlsafe(48)


def write_secrets(file: Path, newest_first: list[str]) -> None:
    with tempfile.NamedTemporaryFile("w", dir=file.parent, delete=False) as draft:
        draft.write("\n".join(newest_first))
        draft.flush()
        os.fsync(draft)
    Path(draft.name).replace(file)


def secret_list(name: str) -> list[str]:
    requirement = "list secrets of at least 32 characters, with spaces between them"
    return matching(name, r"\S{32,}(\s+\S{32,})*", requirement).split()


def origin(name: str) -> str:
    requirement = "be an address with no path, such as https://agents.example.com"
    value = matching(name, r"https?://[\w.:\[\]-]+/?", requirement).rstrip("/")
    try:
        urlsplit(value).port  # noqa: B018 - parsing the port checks it
    except ValueError:
        _refuse(name, requirement)
    return value


def networks(name: str) -> list[str]:
    entries = _read(name).replace(",", " ").split()
    try:
        return [str(ipaddress.ip_network(entry, strict=False)) for entry in entries]
    except ValueError:
        _refuse(name, "list IP addresses or networks, such as 127.0.0.1,10.0.0.0/8")


def database(name: str, default_file: Path) -> dict[str, Any]:
    requirement = "look like postgres://USER:PASSWORD@HOST:5432/NAME or sqlite:////PATH"
    url = matching(name, r"(postgres|postgresql|sqlite)://.+", requirement)
    try:
        config: dict[str, Any] = environ.Env.db_url_config(url) if url else {"NAME": default_file}
    except ValueError:
        _refuse(name, requirement)
    if config.get("NAME") in {"", ":memory:"}:
        _refuse(name, requirement)
    options = config.setdefault("OPTIONS", {})
    if url.startswith("postgres"):
        config["ENGINE"] = "dashboard.storage.postgresql"
        options.setdefault("connect_timeout", 5)
        options["pool"] = {"min_size": 1, "max_size": 16, "timeout": 15, "reconnect_timeout": 2}
    else:
        config["ENGINE"] = "django.db.backends.sqlite3"
        # IMMEDIATE makes a writer wait its turn at BEGIN; a later lock upgrade would fail at once.
        options["transaction_mode"] = "IMMEDIATE"
        options["timeout"] = 30
        options["init_command"] = (
            "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL; PRAGMA secure_delete=ON"
        )
    return config
