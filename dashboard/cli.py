"""The `greenroom` command: Django's management commands, spelled with hyphens."""

import gc
import sys
from importlib.metadata import version

import django
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line, load_command_class
from django.db import OperationalError

from dashboard import loading
from dashboard.errors import is_disk_full

USAGE = """\
usage: greenroom COMMAND [options]

  serve                 migrate, serve the dashboard and the API, and run jobs
  create-user           add a member
  reset-password        set a member's password
  allow-passwords       turn password sign-in back on
  create-key            make an API key and print it
  demo                  add a sample agent and sample conversations
  import-conversations  read an export of Greenroom, Agent Studio or a helpdesk
  import-knowledge      read files, folders or websites into an index
  move-in               copy agents and conversations from Agent Studio
  export-agent          print an agent as a YAML file
  apply                 make or replace an agent's draft from such a file
  rehearse              run an agent's checks, and fail if one does
  sweep                 apply retention now, and finish pending erasure
  backup, restore       copy SQLite's data to a file while serving, and put it back
  move-from-sqlite      copy SQLite's data to PostgreSQL
  rotate-secret         change the secret key
  worker, beat          run Celery, when CELERY_BROKER_URL is set

`greenroom COMMAND --help` explains one; `greenroom help` lists Django's own too."""
# With --url these work on another installation, and need no data folder or database here.
_REMOTE = {"apply", "export_agent", "rehearse"}


def main() -> None:
    program, *arguments = sys.argv
    if not arguments or arguments[0] in {"-h", "--help"}:
        print(USAGE)
        return
    if arguments[0] == "--version":
        print(version("greenroom"))
        return
    # Python's default would look for garbage all through an import, or a batch of an export.
    gc.set_threshold(50_000)
    command, options = arguments[0].replace("-", "_"), arguments[1:]
    if command in _REMOTE and any(each.partition("=")[0] == "--url" for each in options):
        settings.configure(USE_I18N=False)
        load_command_class("conversations", command).run_from_argv([program, command, *options])
        return
    try:
        # Left to itself, Django would hide a malformed setting as "unknown command".
        with loading.for_good():
            django.setup()
        execute_from_command_line([program, command, *options])
    except ImproperlyConfigured as error:
        sys.exit(f"Greenroom cannot start: {error}")
    except OperationalError as error:
        if is_disk_full(error):
            sys.exit("The disk is full. Free some space, then try again.")
        sys.exit(f"Greenroom cannot use its database (see DATABASE_URL): {error}")
