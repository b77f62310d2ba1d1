"""An import is held to today's retention, and what an earlier setting let expire still goes."""

import json
import threading

import pytest

from conversations.models import Message
from conversations.records.cache.models import CachedAnswer
from conversations.records.privacy import sweep
from dashboard.app_settings import retention
from dashboard.jobs import running
from dashboard.jobs.models import Job
from tests.support.inbox import run_jobs
from tests.support.retention import age, keep
from tests.support.transfer import record, upload

OLD = json.dumps([record("imported", days_ago=45, text="Kept")])


@pytest.mark.parametrize("swept", [True, False])
@pytest.mark.parametrize("days", [30, 0])
def test_an_import_is_held_to_todays_setting(api, agent, admin, days, swept):
    agent.ask("Due to go", id="old")
    agent.ask("Recent", id="recent")
    age(45, "old")
    keep(api, days)
    keep(api, 90)
    if swept:
        run_jobs()
    else:
        running.cancel(Job.objects.all())

    assert "1 conversation imported." in upload(admin, agent, OLD)
    admin.submit("/settings/retention/sweep/")
    run_jobs()

    assert sorted(agent.listed()) == ["imported", "recent"]
    assert agent.said("imported") == ["Kept"]
    assert agent.conversation("imported")["title"] == "Kept"
    assert agent.said("recent")[0] == ("Recent" if days else "")


def during_the_sweep(monkeypatch, happen):
    expire = sweep._expire_messages

    def interrupted(*arguments):
        monkeypatch.setattr(sweep, "_expire_messages", expire)
        happen()
        expire(*arguments)

    monkeypatch.setattr(sweep, "_expire_messages", interrupted)
    running.cancel(Job.objects.all())
    assert running.run_here("sweep", sweep.TITLE, actor="test").state == "done"


def test_a_change_during_a_sweep_is_not_forgotten(api, agent, monkeypatch):
    agent.ask("Due to go", id="old")
    age(45, "old")
    keep(api, 60)
    keep(api, 90)

    during_the_sweep(monkeypatch, lambda: (keep(api, 30), keep(api, 90)))

    assert agent.listed() == []


def test_a_slow_sweep_spares_what_is_imported_meanwhile(api, agent, admin, monkeypatch):
    keep(api, 30)
    keep(api, 90)

    during_the_sweep(monkeypatch, lambda: upload(admin, agent, OLD))

    assert agent.said("imported") == ["Kept"]


def test_an_import_stops_if_the_sweep_before_it_fails(api, agent, admin, monkeypatch):
    keep(api, 30)
    keep(api, 90)
    monkeypatch.setattr(sweep, "_expire_messages", None)

    assert "the sweep that must run first did not finish" in upload(admin, agent, OLD)
    assert agent.listed() == []


def test_an_answer_in_flight_stays_erased_once_privacy_mode_is_forgotten(api, provider, model):
    agent, gate = api.agent(provider), threading.Event()
    model.will("Half", gate, " and the rest")
    _, rest = agent.open("Question", id="c", until="Half")
    keep(api, 0)
    keep(api, 90)
    run_jobs()
    assert retention.current().keeps_content(Message.objects.last().created_at)
    gate.set()
    list(rest)

    assert agent.said("c") == ["", ""]
    assert not CachedAnswer.objects.exists()
