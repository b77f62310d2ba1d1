"""The ways round the checks, and what becomes of a check that holds a user's words."""

import pytest

from conversations.improving.rehearsals.models import Check
from conversations.models import Message
from tests.support.http import Agent, ok
from tests.support.inbox import run_jobs
from tests.support.rehearsals import add_check, results

OFF = {"instructions": "Changed.", "config": {"require_checks": False}}


def copy_last_answer(visitor, agent):
    url = f"{agent.path}/checks/from/{Message.objects.last().pk}/"
    visitor.submit(url, name="Copied", question="I am Ann", type0="contains", value0="Hello")


@pytest.mark.database_independent
@pytest.mark.parametrize("detour", ["", "unpublish/", "versions/1/roll-back/"])
def test_the_gate_is_lifted_only_by_passing_through_it(api, agent, admin, detour):
    agent.publish(config={"require_checks": True})
    add_check(agent, ("contains", "Hello"))
    if detour:
        assert admin.submit(f"{agent.path}/{detour}").status_code == 302
    ok(api.patch(agent.path, json=OFF))

    assert ok(api.post(f"{agent.path}/publish"), 409)["error"] == "CHECKS_NOT_PASSED"
    assert "Publish anyway" in admin.read(f"{agent.path}/checks/standing/")
    assert results(agent) == ["passed"]
    agent.publish()
    assert agent.publish(instructions="Unchecked.")["instructions"] == "Unchecked."


@pytest.mark.database_independent
def test_a_gate_with_no_checks_says_so(agent, admin):
    agent.publish(config={"require_checks": True})

    assert "nothing is checked" in admin.read(f"{agent.path}/checks/standing/")


def test_a_duplicate_takes_the_written_checks_and_no_users_words(api, agent, admin):
    agent.publish(config={"require_checks": True})
    written = add_check(agent, ("contains", "Goodbye"))
    agent.ask("I am Ann", id="c")
    copy_last_answer(admin, agent)

    copy = Agent(api, admin.submit(f"{agent.path}/duplicate/").headers["Location"].split("/")[2])

    [check] = ok(api.get(f"{copy.path}/checks"))["data"]
    assert check | {"id": written["id"]} == written
    ok(api.post(f"{copy.path}/publish"), 409)
    assert Check.objects.filter(agent=agent.id).count() == 2


def test_a_check_from_a_users_api_preview_goes_with_that_user(api, agent, admin):
    preview = {"configuration": {"instructions": "Try this."}}
    agent.ask("I am Ann", id="c", headers=api.token("ann"), body=preview)
    copy_last_answer(admin, agent)
    assert results(agent) == ["passed"]

    ok(api.delete("/user-data/ann"))

    assert results(agent, run=False) == []
    run_jobs()
    assert not Check.objects.exists()
