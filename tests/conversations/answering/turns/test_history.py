import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from conversations.models import Conversation
from tests.support.http import ok, user


def turn(agent, model, answer, *messages):
    model.will(answer)
    return ok(agent.ask(*messages, id="c", stream=False))


def test_a_turn_is_stored_with_its_figures(agent):
    answer = ok(agent.ask("How do I reset my password?", id="c", stream=False))

    stored = agent.conversation("c")
    assert stored["title"] == "How do I reset my password?"
    assert (stored["messageCount"], stored["totalTokens"], stored["totalTokenCount"]) == (2, 18, 18)
    assert stored["metadata"] == {"agentVersion": "1", "user": None}
    last = stored["messages"][1]
    assert (last["id"], last["model"], last["inputTokens"], last["outputTokens"]) == (
        answer["id"],
        "model-a",
        11,
        7,
    )
    assert 0 <= last["firstTokenMs"] <= last["durationMs"]


def test_nothing_is_stored_without_both_ids(agent):
    ok(agent.ask(user("a", "m1"), stream=False))
    ok(agent.ask(user("a"), id="c", stream=False))

    assert agent.listed() == []


def test_new_messages_get_the_stored_history(agent, model):
    turn(agent, model, "A1", user("Q1", "u1"))
    turn(agent, model, "A2", user("Q2", "u2"))

    assert [text for _, text in model.last.messages[1:]] == ["Q1", "A1", "Q2"]
    assert agent.said("c") == ["Q1", "A1", "Q2", "A2"]


@pytest.mark.parametrize("own_id", [False, True])
def test_a_full_history_is_not_stored_twice(agent, model, own_id):
    first = turn(agent, model, "A1", user("Q1", "u1"))
    turn(
        agent,
        model,
        "A2",
        user("Q1", "u1"),
        {**first, "id": "mine"} if own_id else first,
        user("Q2", "u2"),
    )

    assert [text for _, text in model.last.messages[1:]] == ["Q1", "A1", "Q2"]
    assert agent.said("c") == ["Q1", "A1", "Q2", "A2"]
    assert Conversation.objects.get().messages.count() == 4


def test_a_retry_replaces_the_answer_which_reviewers_still_see(agent, model, admin):
    turn(agent, model, "A1", user("Q1", "u1"))
    turn(agent, model, "First try", user("Q2", "u2"))
    turn(agent, model, "Second try", user("Q2", "u2"))

    assert [text for _, text in model.last.messages[1:]] == ["Q1", "A1", "Q2"]
    assert agent.said("c") == ["Q1", "A1", "Q2", "Second try"]
    assert "Replaced First try" in admin.read(Conversation.objects.get().get_absolute_url())


def test_an_edit_replaces_everything_after_it(agent, model):
    first = turn(agent, model, "A1", user("Q1", "u1"))
    turn(agent, model, "A2", user("Q1", "u1"), first, user("Q2", "u2"))
    turn(agent, model, "A3", user("Q1 edited", "u1"))

    assert model.last.messages[1:] == [("user", "Q1 edited")]
    assert agent.said("c") == ["Q1 edited", "A3"]


def test_two_turns_at_once_do_not_interleave(agent, model):
    gate = threading.Event()
    model.will("Slow", gate, " answer")
    _, rest = agent.open(user("Q1", "u1"), id="c", until="Slow")
    turn(agent, model, "Quick answer", user("Q2", "u2"))
    gate.set()
    list(rest)

    assert agent.said("c") == ["Q1", "Slow answer", "Q2", "Quick answer"]


def test_the_same_request_many_times_at_once_is_stored_once(agent):
    with ThreadPoolExecutor(8) as pool:
        statuses = set(pool.map(lambda _: agent.ask("Q", id="c").status_code, range(8)))

    assert statuses == {200}
    assert agent.said("c") == ["Q", "Hello there."]


def test_the_list_pages_and_filters_by_whole_utc_days(agent):
    times = {"a": "01T23:59:59", "b": "02T00:00:00", "c": "03T23:59:59.9", "d": "04T00:00:00"}
    for id, moment in times.items():
        agent.ask("Q", id=id)
        Conversation.objects.filter(external_id=id).update(created_at=f"2026-03-{moment}Z")

    assert agent.listed(startDate="2026-03-02", endDate="2026-03-03") == ["c", "b"]
    assert agent.listed(startDate="0001-01-01", endDate="9999-12-31", limit=3, page=2) == ["a"]
    assert ok(agent.api.get(f"{agent.path}/conversations?limit=3"))["pagination"] == {
        "page": 1, "limit": 3, "itemsPerPage": 3, "totalCount": 4, "totalItems": 4, "totalPages": 2
    }  # fmt: skip
    assert (
        "startDate"
        in ok(agent.api.get(f"{agent.path}/conversations?startDate=soon"), 422)["message"]
    )


def test_previews_are_marked_and_hidden_by_default(agent, admin):
    admin.submit(f"{agent.path}/preview/send/", conversation="p", message="Trying it")

    assert agent.listed() == []
    assert agent.listed(includeDashboard=True) == ["p"]
    assert agent.conversation("p")["isFromDashboard"] is True
    assert "Trying it" not in admin.read("/conversations/")
    assert "Trying it" in admin.read("/conversations/", source="preview")
    assert agent.ask("Hi", id="p").status_code == 403
