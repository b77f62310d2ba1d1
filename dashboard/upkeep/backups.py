"""A backup is a ZIP file: a manifest, the SQLite database, the secret key and `files/`."""

import json
import os
import shutil
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from dashboard import environment
from dashboard.errors import Conflict, Refusal
from dashboard.storage.encryption import fingerprint, fingerprints

FORMAT = 1
MANIFEST, DATABASE, SECRET_KEY, FILES = "manifest.json", "greenroom.sqlite3", "secret-key", "files"


def write(target: Path) -> None:
    _require_sqlite()
    if target.exists() and not _is_backup(target):
        raise Conflict(f"{target} exists, and is not a backup. Name another file.")
    manifest = {
        "format": FORMAT,
        "version": version("greenroom"),
        "created_at": timezone.now().isoformat(timespec="seconds"),
        "secret_key_fingerprint": fingerprint("backup", ""),
    }
    with _scratch(target.parent) as scratch:
        # One read transaction, so writers go on and the copy is of one moment.
        with connection.cursor() as cursor:
            cursor.execute("VACUUM INTO %s", [str(scratch / DATABASE)])
        draft = scratch / "backup"
        draft.touch(0o600)
        with zipfile.ZipFile(
            draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive:
            archive.writestr(MANIFEST, json.dumps(manifest, indent=2))
            for file in sorted(settings.MEDIA_ROOT.rglob("*")):
                with suppress(FileNotFoundError):  # an upload goes when its import ends
                    archive.write(file, FILES / file.relative_to(settings.MEDIA_ROOT))
            if not environment.is_set("GREENROOM_SECRET_KEY"):
                archive.write(settings.SECRET_KEY_FILE, SECRET_KEY)
            archive.write(scratch / DATABASE, DATABASE)
        _flush(draft)
        draft.replace(target)


def restore(source: Path, *, replace: bool) -> bool:
    """Returns whether this installation has the secret key that the backup was made with.

    Nothing is touched until the whole backup has been unpacked and checked.
    """
    _require_sqlite()
    database = Path(connection.settings_dict["NAME"])
    if database.exists() and not replace:
        raise Conflict(
            f"{settings.DATA_DIR} already holds data. Add --replace to delete that data and put "
            "the backup in its place."
        )
    with _scratch(database.parent) as scratch:
        made_with = _unpack(source, scratch)
        _check(scratch / DATABASE, source)
        brings_key = (scratch / SECRET_KEY).exists()
        if brings_key:
            _put_keys_first((scratch / SECRET_KEY).read_text().split())
        for suffix in ("-wal", "-shm"):
            Path(f"{database}{suffix}").unlink(missing_ok=True)
        _flush(scratch / DATABASE)
        (scratch / DATABASE).replace(database)
        for folder in filter(Path.is_dir, settings.MEDIA_ROOT.glob("*")):
            shutil.rmtree(folder)
        if (scratch / FILES).exists():
            shutil.copytree(scratch / FILES, settings.MEDIA_ROOT, dirs_exist_ok=True)
    uses_its_key = brings_key and not environment.is_set("GREENROOM_SECRET_KEY")
    return uses_its_key or made_with in fingerprints("backup", "")


def _put_keys_first(keys: list[str]) -> None:
    """The keys that were here stay behind them: nothing else may be able to replace one."""
    file = settings.SECRET_KEY_FILE
    here = file.read_text().split() if file.exists() else []
    environment.write_secrets(file, list(dict.fromkeys([*keys, *here])))


def _require_sqlite() -> None:
    if connection.vendor != "sqlite":
        raise Refusal(
            "This is for SQLite. With PostgreSQL, use pg_dump and pg_restore, and keep the "
            "secret key."
        )


def _is_backup(file: Path) -> bool:
    if not zipfile.is_zipfile(file):
        return False
    with zipfile.ZipFile(file) as archive:
        return {MANIFEST, DATABASE} <= set(archive.namelist())


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    if not folder.is_dir():
        raise Refusal(f"There is no folder {folder}.")
    with TemporaryDirectory(prefix=".greenroom-", dir=folder) as name:
        yield Path(name)


def _flush(file: Path) -> None:
    with file.open("rb+") as opened:
        os.fsync(opened)


def _unpack(source: Path, folder: Path) -> str:
    """Returns the fingerprint of the backup's secret key."""
    try:
        with zipfile.ZipFile(source) as archive:
            manifest = json.loads(archive.read(MANIFEST))
            if manifest["format"] > FORMAT:
                raise _newer(source)
            archive.getinfo(DATABASE)
            archive.extractall(folder)
            for path in folder.rglob("*"):
                path.chmod(0o700 if path.is_dir() else 0o600)
            return str(manifest["secret_key_fingerprint"])
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError):
        raise _damaged(source) from None


def _check(database: Path, source: Path) -> None:
    try:
        with closing(sqlite3.connect(database)) as opened:
            if opened.execute("PRAGMA quick_check").fetchone() != ("ok",):
                raise _damaged(source)
            applied = set(opened.execute("SELECT app, name FROM django_migrations"))
    except sqlite3.DatabaseError:
        raise _damaged(source) from None
    if applied - set(MigrationLoader(None).disk_migrations):
        raise _newer(source)


def _damaged(source: Path) -> Refusal:
    return Refusal(f"{source} is not a Greenroom backup, or is damaged. Nothing was changed.")


def _newer(source: Path) -> Refusal:
    return Refusal(f"{source} was made by a newer Greenroom. Upgrade this one first.")
