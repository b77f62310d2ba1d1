import random
import re

import pytest

from conversations.models import Conversation
from conversations.outcomes.helped import estimating
from conversations.outcomes.helped.models import SpotCheck
from tests.support.analysis import analyse, counted, reasons, talk
from tests.support.http import ok
from tests.support.inbox import run_jobs
from tests.support.retention import age, keep
from tests.support.verdicts import answer, bookings, dialogue, draw, figure, give, load


@pytest.fixture(autouse=True)
def _seeded():
    random.seed(7)


def holds(found, truth):
    return found["low"] <= truth <= found["high"]


@pytest.mark.database_independent
def test_a_guess_becomes_a_range_with_the_twentieth_check(agent, admin, signed_in):
    load(admin, agent, bookings(140, 60))
    analyse()
    assert "100% helped, at a guess" in admin.read("/")
    drawn = draw(agent, 40)
    answer(agent, drawn[:19])

    assert figure(agent) | {"inferred": 0} == {
        **{"conversations": 200, "inferred": 0, "checked": 19},
        **dict.fromkeys(["estimate", "low", "high"]),
    }
    assert "With 1 more spot check" in admin.read("/")

    answer(agent, drawn[19:20])
    early = figure(agent)
    answer(agent, drawn[20:])
    found = figure(agent)
    assert (found["checked"], holds(early, 0.7), holds(found, 0.7)) == (40, True, True)
    assert found["high"] - found["low"] < early["high"] - early["low"] < 0.45
    shown = signed_in("viewer").read("/")
    low, high = re.search(r"Between (\d+)% and (\d+)% were helped, from 40 spot", shown).groups()
    assert 0 <= 100 * found["low"] - int(low) < 1 > int(high) - 100 * found["high"] >= 0
    assert re.search(r"40 more checks would narrow it to about \d+ points", shown)


def test_checks_are_offered_only_while_there_is_something_to_check(agent, model, admin):
    def offered():
        pages = [admin.read(url) for url in ("/", "/conversations/spot-checks/")]
        (has_button,) = {bool(re.search("Check 20|Go on checking", page)) for page in pages}
        assert all(("nothing to spot-check right now" in page) != has_button for page in pages)
        return has_button

    talk(agent, model, "just-now", "Hi there, a question", "An answer")
    give(agent, "just-now", True)
    analyse()
    assert not offered()

    load(admin, agent, bookings(2, 0))
    assert offered()
    drawn = draw(agent, 20)
    assert "Check 20 conversations" in admin.read("/")
    answer(agent, drawn)
    assert not offered()


def test_the_figure_from_an_even_part_is_close_to_the_whole(agent, admin, monkeypatch):
    load(admin, agent, bookings(280, 120))
    analyse()
    answer(agent, draw(agent, 40))
    whole = figure(agent)
    rows = Conversation.objects.order_by("pk")

    for part in (0.004, 0.1, 0.37, 0.99):
        assert [*rows.small_share(part)] == [*rows.share(part)] != []
    monkeypatch.setattr(estimating, "_ALWAYS_READ", 100)
    monkeypatch.setattr(estimating, "_READ_PER_CHECK", 1)
    monkeypatch.setattr(estimating, "_GLANCED_AT", 40)
    assert figure(agent) == pytest.approx(whole, abs=0.02)


def test_only_finished_recent_conversations_of_this_agent_are_drawn_and_each_once(
    api, provider, agent, model, admin
):
    keep(api, 90)
    said = ("Hi there, a question", "An answer")
    others = [
        dialogue("old", *said, days_ago=31),
        dialogue("preview", *said, isFromDashboard=True),
        dialogue("empty"),
        dialogue("deleted", *said),
    ]
    load(admin, agent, [*bookings(3, 2), *others])
    load(admin, api.agent(provider), bookings(3, 0, "b"))
    talk(agent, model, "going-on", *said)
    ok(api.delete(f"{agent.path}/conversations/deleted"))

    first, second = draw(agent, 3), draw(agent, 3)

    assert sorted(first + second) == ["bad-a0", "bad-a1", "good-a0", "good-a1", "good-a2"]
    assert draw(agent, 3) == []
    assert (figure(agent)["conversations"], figure(agent, days=90)["conversations"]) == (5, 6)


@pytest.mark.database_independent
def test_verdicts_that_people_chose_for_themselves_do_not_move_the_estimate(agent, admin):
    load(admin, agent, records := bookings(70, 30))
    analyse()
    drawn = answer(agent, draw(agent, 30))
    before = figure(agent)

    answer(agent, [r["id"] for r in records if r["id"][0] == "b" and r["id"] not in drawn])

    assert figure(agent) == before | {"inferred": 0.7}


@pytest.mark.database_independent
def test_the_range_holds_when_the_failures_are_skipped(agent, admin):
    load(admin, agent, bookings(100, 50))
    answer(agent, [id for id in draw(agent, 60) if id.startswith("good")])

    assert holds(figure(agent), 2 / 3)
    assert "It allows for any answer to the" in admin.read("/")


@pytest.mark.database_independent
def test_a_draw_that_nobody_answers_changes_nothing(agent, admin):
    load(admin, agent, bookings(70, 30))
    answer(agent, draw(agent, 25))
    before = figure(agent)

    draw(agent, 50)

    assert figure(agent) == before


def test_the_range_holds_when_checked_failures_are_deleted(api, agent, admin):
    load(admin, agent, bookings(140, 60))
    failures = sum(id.startswith("bad") for id in answer(agent, draw(agent, 60)))

    ok(api.delete(f"{agent.path}/conversations", params={"resolution": "unresolved"}))
    run_jobs()

    found = figure(agent)
    assert (found["checked"], found["conversations"]) == (60 - failures, 200 - failures)
    assert holds(found, 140 / (200 - failures))
    assert f"{failures} drawn conversations that someone deleted" in admin.read("/")


@pytest.mark.database_independent
def test_deleting_drawn_and_other_conversations_alike_costs_only_their_checks(api, agent, admin):
    load(admin, agent, bookings(70, 30) + bookings(70, 30, "b", userToken="ann"))
    answer(agent, draw(agent, 80))

    ok(api.delete("/user-data/ann"))

    found = figure(agent)
    assert holds(found, 0.7)
    assert found["high"] - found["low"] < 0.3
    assert "someone deleted" not in admin.read("/")


def test_a_later_draw_catches_up_with_a_week_that_went_worse(agent, admin):
    load(admin, agent, bookings(135, 15, days_ago=10))
    answer(agent, draw(agent, 75))
    load(admin, agent, bookings(15, 135, "b"))

    assert holds(figure(agent), 0.5)
    assert "50% of the conversations are from outside every draw" in admin.read("/")

    assert all("-b" in id for id in answer(agent, draw(agent, 20)))
    found = figure(agent)
    assert holds(found, 0.5)
    assert found["estimate"] == pytest.approx(0.5, abs=0.1)
    assert figure(agent, days=7)["checked"] == 20
    assert holds(figure(agent, days=7), 0.1)


@pytest.mark.database_independent
def test_an_agent_that_nobody_checked_is_not_vouched_for_by_another(api, provider, agent, admin):
    load(admin, agent, bookings(30, 0))
    load(admin, api.agent(provider), bookings(0, 30, "b"))
    answer(agent, draw(agent, 30))

    assert "100% were helped, from 30" in admin.read(f"/agents/{agent.id}/insights/")
    assert "Between 50% and 100% were helped" in admin.read("/")


def test_a_verdict_is_the_resolution_until_it_is_withdrawn(api, agent, admin):
    person = dialogue("a/verdict", "Let me talk to a human", "I will fetch someone.")
    load(admin, agent, [*bookings(1, 1), person])
    analyse()

    assert give(agent, "bad-a0", False) == {"conversationId": "bad-a0", "helped": False}
    give(agent, "a/verdict", False)
    assert counted() == {"confirmed": 1, "unresolved": 1, "handed_over": 1}
    assert agent.conversation("a/verdict")["resolution"] == "handed_over"

    ok(api.delete(f"{agent.path}/conversations/bad-a0/verdict"), 204)
    assert reasons()["bad-a0"] == "confirmed: thanked"


@pytest.mark.database_independent
def test_what_is_refused(api, agent, admin):
    load(admin, agent, bookings(1, 0, userToken="ann"))
    verdict, bob = f"{agent.path}/conversations/good-a0/verdict", api.token("bob")
    refused = [
        api.put(verdict, json={"helped": "no"}),
        api.put(verdict, json={}),
        api.post(f"{agent.path}/spot-checks", json={"size": 1001}),
        api.get(f"{agent.path}/helped?days=0"),
        api.put(verdict, json={"helped": True}, headers=bob),
        api.post(f"{agent.path}/spot-checks", json={}, headers=bob),
        api.get(f"{agent.path}/helped", headers=bob),
    ]
    keep(api, 0)
    refused.append(api.post(f"{agent.path}/spot-checks", json={}))

    assert [each.status_code for each in refused] == [422, 422, 422, 422, 404, 403, 403, 409]
    assert "Privacy mode" in refused[-1].json()["message"]


def test_a_conversation_that_goes_while_it_is_read_is_passed_over(api, agent, admin):
    load(admin, agent, bookings(2, 0))
    admin.submit("/conversations/spot-checks/draw/")
    shown = re.search(
        r'action="([^"]*spot-checks/(\d+)/)', admin.get("/conversations/spot-checks/").text
    )
    age(100, Conversation.objects.get(pk=shown[2]).external_id)

    following = admin.read(admin.submit(shown[1], helped="yes").headers["Location"])

    assert "That conversation has been deleted." in following
    assert "1 left" in following
    assert not Conversation.objects.exclude(correction=None).exists()


@pytest.mark.database_independent
def test_a_draw_among_all_agents_does_not_cover_what_it_happened_to_miss(
    api, provider, agent, admin
):
    load(admin, agent, bookings(45, 5))
    answer(agent, draw(agent, 40))
    load(admin, agent, bookings(5, 45, "b"))
    load(admin, other := api.agent(provider), bookings(50, 0, "c"))
    admin.submit("/conversations/spot-checks/draw/")
    drawn = SpotCheck.objects.filter(draw__agent=None)
    drawn.filter(conversation__agent=agent.id).delete()

    answer(other, drawn.values_list("conversation__external_id", flat=True))

    assert holds(figure(agent), 0.5)
    assert all("-b" in id for id in draw(agent, 10))


@pytest.mark.database_independent
def test_conversations_that_were_drawn_and_never_read_are_not_taken_as_known(agent, admin):
    load(admin, agent, bookings(70, 30))
    answer(agent, draw(agent, 80)[:1])

    answer(agent, draw(agent, 20))

    found = figure(agent)
    assert found["high"] - found["low"] > 0.3


@pytest.mark.database_independent
def test_earlier_verdicts_do_not_make_a_new_draw_look_skipped(agent, admin):
    load(admin, agent, records := bookings(70, 30))
    answer(agent, [record["id"] for record in records if record["id"].startswith("bad")])

    drawn = draw(agent, 80)
    assert figure(agent)["checked"] == 0

    answer(agent, [id for id in drawn if id.startswith("good")])
    assert (figure(agent)["checked"], holds(figure(agent), 0.7)) == (80, True)
