"""Rules of the code's shape that import-linter cannot hold."""

import re
import shutil
import sys

import httpx2
import pytest

from tests.support.http import ok
from tests.support.processes import ROOT, Installation

pytestmark = pytest.mark.database_independent

NEW_CHANNEL = """
from django.http import HttpResponse
from django.urls import path

from agents.engine.messages import ChatMessage, Text
from agents.finding import find_agent
from conversations.answering.channel import Channel
from conversations.answering.turns import unattended
from conversations.answering.turns.request import TurnRequest
from conversations.models import Traffic
from dashboard.roles import public

CHANNEL = Channel(traffic=Traffic.LIVE, history="server")


@public
def pager(request, pk, said):
    agent, asked = find_agent(pk), [ChatMessage(id=said, role="user", parts=[Text(text=said)])]
    turn = TurnRequest(CHANNEL, agent, agent.live_version, asked, conversation_id="pager")
    return HttpResponse(unattended.answer(turn).text)


urlpatterns = [path("pager/<pk>/<said>", pager)]
"""


def lines_matching(pattern, *globs):
    return [
        f"{file.relative_to(ROOT)}: {line.strip()}"
        for glob in globs
        for file in sorted(ROOT.glob(glob))
        if not {"migrations", "node_modules", "released"} & set(file.parts)
        for line in file.read_text().splitlines()
        if re.search(pattern, line)
    ]


def test_no_test_file_is_imported_by_another():
    assert lines_matching(r"^\s*from tests\b.*\btest_\w+", "tests/**/*.py") == []


def test_no_feature_tests_where_a_conversation_came_from():
    compared = r"""[!=]= Traffic\.|Traffic\.\w+ [!=]=|exclude\(source|source [!=]= ["']"""
    found = lines_matching(compared, "conversations/**/*.py", "templates/**/*.html")

    assert [line for line in found if not line.startswith("conversations/models/")] == [
        # A page says when samples or imports are among its figures.
        'conversations/outcomes/insights/figures.py: self.has_samples |= row["source"] == Traffic.SAMPLE',
        'conversations/outcomes/insights/figures.py: self.has_imports |= row["source"] == Traffic.IMPORT',
    ]


@pytest.mark.slow
def test_one_new_folder_is_a_channel_with_history_limits_and_an_inbox(tmp_path, model):
    copy = tmp_path / "source"
    for name in ("agents", "conversations", "dashboard", "static", "templates"):
        shutil.copytree(ROOT / name, copy / name)
    (folder := copy / "conversations/channels/pager").mkdir()
    (folder / "__init__.py").touch()
    (folder / "urls.py").write_text(NEW_CHANNEL)
    manage = shutil.copy(ROOT / "manage.py", copy)

    with Installation(tmp_path, [sys.executable, manage]) as installation:
        api = installation.serve().api
        agent = api.agent(
            api.provider(model), config={"rate_limit": {"agent": {"max_requests": 2}}}
        )
        model.will("One")
        replies = [httpx2.get(f"{installation.url}/pager/{agent.id}/{said}") for said in "abc"]
        stored = ok(api.get(f"{agent.path}/conversations/pager"))

    assert replies[0].text == "One"
    assert [reply.status_code for reply in replies] == [200, 200, 429]
    assert [message["role"] for message in stored["messages"]] == ["user", "assistant"] * 2
    assert "One" in model.requests[-1].text
