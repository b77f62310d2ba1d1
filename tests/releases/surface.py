"""What a program can be written against: names with their arguments, routes, flags, tasks and tables."""

import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

from django.apps import apps
from django.core.management import get_commands, load_command_class
from django.dispatch import Signal
from django.urls import URLResolver, get_resolver

PACKAGES = ("dashboard", "agents", "conversations")
POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def offered():
    """One line each. A name's line is `name MODULE:NAME`, and then its arguments if it takes any."""
    return sorted({*wiring(), *names()})


def wiring():
    from dashboard.celery import app
    from dashboard.jobs.kinds import KINDS

    yield from _routes(get_resolver().url_patterns, "", "")
    for command, owner in get_commands().items():
        if owner.startswith(PACKAGES):
            for action in load_command_class(owner, command).create_parser("", command)._actions:
                for flag in action.option_strings or [action.dest]:
                    yield f"flag {command} {flag}"
    yield from (f"task {name}" for name in app.tasks if not name.startswith("celery."))
    yield from (f"job {kind}" for kind in KINDS)
    for model in apps.get_models():
        if model.__module__.startswith(PACKAGES):
            yield f"table {model._meta.label} {model._meta.db_table}"


def _routes(patterns, path, namespace):
    for each in patterns:
        here = path + re.sub(r":\w+>", ">", str(each.pattern))
        if isinstance(each, URLResolver):
            inner = f"{namespace}{each.namespace}:" if each.namespace else namespace
            yield from _routes(each.url_patterns, here, inner)
        else:
            yield f"route /{here} {namespace + each.name if each.name else ''}".strip()


def names():
    for package in PACKAGES:
        for found in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            if ".migrations" not in found.name:
                yield f"name {found.name}:"
                yield from _names_in(import_module(found.name))


def _names_in(module):
    source = Path(module.__file__).read_text()
    for name, value in vars(module).items():
        defined = getattr(value, "__module__", "") == module.__name__ and callable(value)
        shared = name.isupper() or name == "urlpatterns" or isinstance(value, Signal)
        assigned = shared and re.search(rf"(?m)^{name}\b", source)
        if name[0] == "_" or not (defined or assigned or name in vars(module).get("__all__", ())):
            continue
        yield " ".join([f"name {module.__name__}:{name}", *arguments(value)])
        if defined and inspect.isclass(value):
            for member, inner in vars(value).items():
                own = getattr(getattr(inner, "fget", inner), "__module__", "") == module.__name__
                if own and member[0] != "_":
                    taken = arguments(getattr(value, member))
                    yield " ".join([f"name {module.__name__}:{name}.{member}", *taken])


def arguments(value):
    """`a` is positional, `.a` is by keyword only, and `a=` may be left out."""
    made = value.__init__ if inspect.isclass(value) else value
    if not (inspect.isfunction(made) or inspect.ismethod(made)):
        return []
    return [
        "." * (each.kind not in POSITIONAL) + each.name + "=" * (each.default is not each.empty)
        for each in inspect.signature(made).parameters.values()
        if each.kind in (*POSITIONAL, each.KEYWORD_ONLY)
    ]


def lost(released):
    """The lines of a release that no longer hold."""
    wired = set(wiring())

    def holds(line):
        kind, *rest = line.split()
        looked_up = {"name": _resolves, "table": _has_table}.get(kind)
        return looked_up(*rest) if looked_up else line in wired

    return [line for line in released if not holds(line)]


def _has_table(label, table):
    try:
        return apps.get_model(label)._meta.db_table == table
    except LookupError:
        return False


def _resolves(dotted, *then):
    try:
        # A Protocol's subclass loses its `__init__`, and so its `self`, once it has an instance.
        now = arguments(pkgutil.resolve_name(dotted)) or ["self"] * (then == ("self",))
    except (ImportError, AttributeError):
        return False
    by_place = [[each.rstrip("=") for each in side if each[0] != "."] for side in (then, now)]
    every, required = (
        [{each.strip(".=") for each in side if keep(each)} for side in (then, now)]
        for keep in (bool, lambda each: each[-1] != "=")
    )
    in_order = by_place[0] == by_place[1][: len(by_place[0])]
    return in_order and every[0] <= every[1] and required[1] <= required[0]
