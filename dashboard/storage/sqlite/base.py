"""Django's SQLite backend, with writers that queue, and an upgrade that checks its keys once."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import IntegrityError
from django.db.backends.sqlite3 import base

from dashboard.errors import Refusal

# SQLite's writers find their turn by trying again, up to 100 ms apart, and a busy one can keep
# the others out for seconds. So those of one process wait here, and are woken at once.
_writing = threading.Lock()
# The lock only saves time. Whoever has waited this long for it goes on to SQLite's own.
_PATIENCE_SECONDS = 2


class DatabaseWrapper(base.DatabaseWrapper):
    _is_writing = False
    _keys_are_checked = False

    def _start_transaction_under_autocommit(self) -> None:
        self._is_writing = _writing.acquire(timeout=_PATIENCE_SECONDS)
        try:
            super()._start_transaction_under_autocommit()  # type: ignore[misc]
        except BaseException:
            self._let_go()
            raise

    def _commit(self) -> None:
        super()._commit()  # type: ignore[misc]
        self._let_go()  # A commit that fails is rolled back.

    def _rollback(self) -> None:
        try:
            super()._rollback()  # type: ignore[misc]
        finally:
            self._let_go()

    def _close(self) -> None:
        try:
            super()._close()  # type: ignore[misc]
        finally:
            self._let_go()

    def _let_go(self) -> None:
        if self._is_writing:
            self._is_writing = False
            _writing.release()

    @contextmanager
    def checking_keys_once(self) -> Iterator[None]:
        """After every migration Django would read the whole database to check its foreign keys.

        They are checked first, so that a damaged database is left as it was. That the migrations
        break none is shown by the tests, on each release's data.
        """
        try:
            self.check_constraints()
        except IntegrityError as error:
            raise Refusal(f"The database is damaged, so it was not upgraded. {error}") from None
        self._keys_are_checked = True
        try:
            yield
        finally:
            self._keys_are_checked = False

    def check_constraints(self, table_names: Any = None) -> None:
        if not self._keys_are_checked:
            super().check_constraints(table_names)
