"""Keeps released import paths working. The project itself uses only the new ones.

A module that moved whole is the very same module under both names. One that was split, or that
lost or renamed some names, looks each name up where it now lives.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from dashboard.moved.paths import FOLDERS, MODULES, NAMES

_RENAMED_IN = {name.rpartition(".")[0] for name in NAMES}
_PACKAGES = {*FOLDERS, *(name.rpartition(".")[0] for name in {*MODULES, *_RENAMED_IN})}


def _homes(old: str) -> tuple[str, ...]:
    """The modules that hold what this one held. They may have moved again in their turn."""
    if homes := MODULES.get(old):
        return (homes,) if isinstance(homes, str) else homes
    folder, _, module = old.rpartition(".")
    moved_along = folder in FOLDERS and find_spec(f"{FOLDERS[folder]}.{module}")
    return (moved_along.name,) if moved_along else ()


def _renamed_in(old: str) -> list[str]:
    return [name.rpartition(".")[2] for name in NAMES if name.rpartition(".")[0] == old]


def _on_disk(name: str, path: Sequence[str] | None) -> ModuleSpec | None:
    spec = PathFinder.find_spec(name, path)
    # A folder that holds only a stale __pycache__ is found too, with no origin.
    return spec if spec and spec.origin else None


def _look_up(old: ModuleType, name: str) -> Any:
    dotted = f"{old.__name__}.{name}"
    if renamed := NAMES.get(dotted):
        home, _, new_name = renamed.rpartition(".")
        return getattr(import_module(home), new_name)
    homes = map(import_module, _homes(old.__name__))
    if name == "__all__":
        held = [*vars(old), *(n for home in homes for n in getattr(home, "__all__", vars(home)))]
        return [each for each in (*held, *_renamed_in(old.__name__)) if each[0] != "_"]
    if not name.startswith("__"):
        # `from package import module` asks here first.
        if "__path__" in vars(old) and find_spec(dotted):
            return import_module(dotted)
        for module in homes:
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {old.__name__!r} has no attribute {name!r}")


class _StillThere(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module).get("__all__", []).extend(_renamed_in(module.__name__))
        vars(module)["__getattr__"] = partial(_look_up, module)


class _Gone:
    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        if len(homes := _homes(old)) == 1 and old not in _RENAMED_IN and old not in _PACKAGES:
            sys.modules[old] = import_module(homes[0])
        else:
            vars(module)["__getattr__"] = partial(_look_up, module)


class Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        moved = name in _RENAMED_IN or bool(_homes(name))
        if path is None or not (moved or name in _PACKAGES):
            return None
        spec = _on_disk(name, path)
        if spec is None:
            loader: Any = _Gone()
            return ModuleSpec(name, loader, is_package=name in _PACKAGES)
        if moved:
            spec.loader = _StillThere(name, str(spec.origin))
        return spec
