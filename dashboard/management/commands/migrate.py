from typing import Any

from django.core.management.commands import migrate
from django.core.management.sql import emit_post_migrate_signal
from django.db import connections

from dashboard.storage import new_database

_ANOTHER_WISH = ("app_label", "fake", "fake_initial", "plan", "check_unapplied", "prune")


class Command(migrate.Command):
    def handle(self, *args: Any, **options: Any) -> None:
        alias, verbosity = options["database"], options["verbosity"]
        if any(map(options.get, _ANOTHER_WISH)) or not new_database.lay_out(connections[alias]):
            super().handle(*args, **options)
            return
        # The receivers get the real models, which Django would first rebuild from the migrations.
        emit_post_migrate_signal(verbosity, options["interactive"], alias, stdout=self.stdout)
        if verbosity:
            self.stdout.write("The database was empty, and now has all its tables.")
