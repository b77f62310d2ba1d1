import getpass
import os
import sys

from django.core.management import CommandError


def ask_password() -> str:
    if given := os.environ.get("GREENROOM_PASSWORD"):
        return given
    if not sys.stdin.isatty():
        raise CommandError("There is no terminal to ask for a password. Set GREENROOM_PASSWORD.")
    password = getpass.getpass("Password: ")
    if password != getpass.getpass("Password, again: "):
        raise CommandError("The two passwords differ.")
    return password
