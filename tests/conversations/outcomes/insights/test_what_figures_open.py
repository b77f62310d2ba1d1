import json

from django.db.models import Sum

from conversations.outcomes.insights.models import Totals
from tests.support.analysis import ANSWER, ASKED, UNKNOWN, analyse, counted, leave, talk, vote
from tests.support.http import ok
from tests.support.inbox import all_matching, open_dialog, run_jobs, titles
from tests.support.transfer import upload, voted
from tests.support.verdicts import bookings, load


def totals():
    sums = Totals.objects.aggregate(*map(Sum, ["conversations", "up", "down"]))
    return list(sums.values()), counted()


def delete(admin, query=""):
    open_dialog(admin, "delete", all_matching(admin, query))()
    run_jobs()


def test_a_total_says_how_many_of_it_can_still_be_opened(agent, admin):
    load(admin, agent, bookings(2, 0))
    analyse()
    assert "still stored" not in admin.read("/")
    load(admin, agent, bookings(3, 5, "b"))

    delete(admin, "q=sadly")

    shown = admin.read("/")
    assert "Confirmed 2 By a vote" in shown
    assert "Not known 8 3 still stored" in shown
    assert "a link opens only those that are still stored" in shown
    assert len(titles(admin, resolution="none", days="totals")) == 3
    assert "This list has those that are still stored" in admin.read(
        "/conversations/", days="totals"
    )


def test_importing_again_after_deleting_counts_each_once(agent, admin):
    records = [*bookings(3, 2), voted("up", 1), voted("down", 0)]
    load(admin, agent, records)
    analyse()
    once = totals()

    for query in ("", "q=sadly"):
        delete(admin, query)
        assert totals() == once
        upload(admin, agent, json.dumps(records))
        analyse()
        assert totals() == once


def test_restoring_live_conversations_from_an_export_counts_each_once(api, agent, model, admin):
    for id, said in (("helped", ANSWER), ("failed", UNKNOWN)):
        talk(agent, model, id, ASKED, said)
    vote(agent, "helped", 1)
    leave("helped", "failed")
    exported = ok(api.get(f"{agent.path}/conversations/export"))
    talk(agent, model, "kept", "And tents?", ANSWER)
    vote(agent, "kept", 1)
    once = totals()

    for _ in range(2):
        delete(admin, "q=warranty")
        upload(admin, agent, json.dumps(exported))
        analyse()
        assert totals() == once
