from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from django.db.models import F

from agents.models import Version
from conversations.answering.turns.models import RateWindow
from tests.support.chat import CHAT, Guest, new_id
from tests.support.inbox import run_jobs


def test_a_quota_is_exact_for_each_user_and_outlasts_the_sweep(api, agent, admin):
    agent.publish(config={"rate_limit": {"user": {"max_requests": 5, "window_seconds": 86400}}})
    zoe, ann = api.token("zoë"), api.token("ann")

    with ThreadPoolExecutor(6) as pool:
        statuses = list(pool.map(lambda _: agent.ask("Hi", headers=zoe).status_code, range(12)))

    assert (statuses.count(200), statuses.count(429)) == (5, 7)
    assert agent.ask("Hi", headers=ann).headers["X-RateLimit-Remaining"] == "4"
    assert [agent.ask("No token").status_code for _ in range(6)][-2:] == [200, 429]
    for hours, status in [(23, 429), (2, 200)]:
        RateWindow.objects.update(opened_at=F("opened_at") - timedelta(hours=hours))
        admin.submit("/settings/retention/sweep/")
        run_jobs()
        assert agent.ask("Hi", headers=zoe).status_code == status


def test_the_editor_says_what_a_quota_would_have_refused(api, agent, admin):
    for n, name in enumerate("aaaab"):
        agent.ask("Hi", id=f"c{n}", headers=api.token(name))
    typed = {
        "config-rate_limit-user-max_requests": 2,
        "config-rate_limit-user-window_seconds": 3600,
    }

    assert "refused 2 of last week's 5 answers" in admin.read(
        f"{agent.path}/would-have/quota/", **typed
    )


def test_a_quota_stored_unread_in_another_shape_lifts_no_other_limit(agent):
    Version.objects.update(config={"rate_limit": {"agent": {"max_requests": 1}, "user": 5}})

    assert [agent.ask("Hi").status_code for _ in range(2)] == [200, 429]


def test_a_new_visitor_is_no_new_user_and_a_person_can_still_be_reached(agent):
    agent.publish(config=CHAT | {"rate_limit": {"user": {"max_requests": 1}}})
    Guest(agent).say("Hi")
    guest = Guest(agent)

    assert guest.do("send", id=new_id(), text="Hi").status_code == 429
    guest.say("A person", wantsPerson=True)
    guest.say("Are you there?")
    assert agent.said(guest.conversation) == ["A person", "Are you there?"]
