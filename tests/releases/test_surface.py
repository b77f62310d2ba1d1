"""A program that was written against a release keeps working."""

import ast
import hashlib
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from dashboard import moved
from tests.releases import surface
from tests.support.processes import ROOT

pytestmark = pytest.mark.database_independent


@pytest.mark.parametrize(
    "recording", sorted(Path(__file__).parent.glob("*/surface.txt")), ids=lambda p: p.parent.name
)
def test_every_released_name_argument_route_and_flag_resolves(recording):
    assert surface.lost(recording.read_text().splitlines()) == []


@pytest.mark.parametrize(
    "line",
    [
        "name dashboard.text:shortened text limit",
        "name dashboard.text:shorten limit text",
        "name dashboard.text:shorten text",
        "name dashboard.text:shorten text limit=",
        "name dashboard.text:shorten text limit .mark=",
        "route /agents/old/ agents:old",
        "flag serve --reload",
        "table conversations.Message conversations_note",
        "table conversations.Letter conversations_letter",
    ],
)
def test_a_loss_is_noticed(line):
    assert surface.lost([line]) == [line]


def test_a_module_that_moved_whole_is_the_same_module():
    assert import_module("conversations.erasure") is import_module("conversations.privacy.erasure")


def test_an_old_path_works_before_django_is_set_up_and_beside_a_stale_folder(tmp_path):
    starters = "from agents.starters import *; STARTERS"
    (tmp_path / "imports/__pycache__").mkdir(parents=True)
    stale = f"import conversations; conversations.__path__.append({str(tmp_path)!r})"
    records = "from conversations.imports.records import ConversationRecord"

    done = subprocess.run(
        [sys.executable, "-c", f"{starters}; {stale}; {records}"], cwd=ROOT, capture_output=True
    )

    assert (done.returncode, done.stderr) == (0, b"")


def test_the_project_imports_no_old_path():
    def is_old(module, name):
        file = ROOT / module.replace(".", "/")
        if not (file.with_suffix(".py").exists() or (file / "__init__.py").exists()):
            return True
        submodule = (file / f"{name}.py").exists() or (file / name / "__init__.py").exists()
        if submodule or name == "*":
            return False
        return f"{module}.{name}" in moved.MODULES or name not in vars(import_module(module))

    old = [
        f"{file.relative_to(ROOT)}: {node.module}.{alias.name}"
        for package in (*surface.PACKAGES, "tests")
        for file in (ROOT / package).rglob("*.py")
        if not {"migrations", "node_modules"} & set(file.parts)
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith(surface.PACKAGES)
        for alias in node.names
        if is_old(node.module, alias.name)
    ]

    assert old == []


def test_no_released_migration_is_edited():
    for recording in Path(__file__).parent.glob("*/migrations.sha256"):
        for digest, path in map(str.split, recording.read_text().splitlines()):
            assert (path, hashlib.sha256((ROOT / path).read_bytes()).hexdigest()) == (path, digest)
