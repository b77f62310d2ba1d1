import threading

from conversations.models import Conversation, Message
from conversations.records.cache.models import CachedAnswer
from conversations.records.search.models import SearchEntry
from tests.support.http import ok, user, words
from tests.support.retention import age, keep


def test_only_the_four_choices_are_accepted(api):
    assert ok(api.get("/configuration")) == {"maxRetentionDays": 90}
    for wrong in (45, "30", False, -1):
        assert (
            "maxRetentionDays"
            in ok(api.patch("/configuration", json={"maxRetentionDays": wrong}), 422)["message"]
        )


def test_expired_data_is_invisible_at_once_and_stays_so(api, agent, admin):
    agent.ask("Old words", id="old")
    agent.ask("New words", id="new")
    age(45, "old")
    assert agent.listed() == ["new", "old"]

    for days in (30, 90):
        keep(api, days)
        assert agent.listed() == ["new"]
        assert api.get(f"{agent.path}/conversations/old").status_code == 404
        assert "Old words" not in admin.read("/conversations/", q="words")


def test_a_message_expires_alone_and_takes_its_title(agent, model, admin):
    agent.ask(user("Ancient question", "u1"), id="c")
    age(60, "c")
    agent.ask(user("Recent question", "u2"), id="c")
    age(40, "c")
    agent.ask(user("Today", "u3"), id="c")

    assert "Ancient" not in model.last.text
    assert agent.said("c")[0] == "Recent question"
    assert agent.conversation("c")["title"] == "c"
    assert "Nothing matches" in admin.read("/conversations/", q="ancient")


def test_an_expired_id_starts_afresh(agent, model):
    agent.ask(user("Old", "u1"), id="c")
    age(91, "c")
    agent.ask(user("New", "u2"), id="c")

    assert agent.said("c") == ["New", "Hello there."]


def test_privacy_mode_writes_metadata_and_no_content(api, provider, model, admin):
    agent = api.agent(provider)
    keep(api, 0)
    first = ok(
        agent.ask(user("Private", "u1", metadata={"turnContext": {"k": "v"}}), id="c", stream=False)
    )
    agent.ask(user("More", "u2"), id="c")
    feedback = ok(agent.vote(first["id"], 0, notes="Private note"))

    stored = agent.conversation("c")
    assert (stored["title"], stored["messageCount"], stored["totalTokens"]) == ("c", 4, 36)
    assert model.last.messages[1:] == [("user", "More")]
    assert (feedback["vote"], feedback["notes"]) == (0, None)
    assert set(map(str, Message.objects.values_list("parts", "turn_context"))) == {"([], None)"}
    assert not SearchEntry.objects.exists()
    assert not CachedAnswer.objects.exists()
    assert "No text is kept" in admin.read(Conversation.objects.get().get_absolute_url())


def test_privacy_mode_reaches_an_answer_in_flight_and_cannot_be_undone(api, agent, model):
    gate = threading.Event()
    model.will("Half", gate, " and the rest")
    _, rest = agent.open("Question", id="c", until="Half")
    keep(api, 0)
    keep(api, 90)
    gate.set()
    list(rest)

    assert agent.said("c") == ["", ""]
    assert Message.objects.get(role="assistant").parts == []


def test_the_page_says_what_each_choice_would_delete(api, agent, admin):
    for id, days in (("a", 1), ("b", 45), ("c", 75)):
        agent.ask("Q", id=id)
        age(days, id)

    text = words(admin.get("/settings/retention/"))
    assert "60 days. Would delete 1 conversation now" in text
    assert "Would delete 2 conversations now, and erase the text of 1 more" in text
    admin.submit("/settings/retention/60/")
    assert ok(api.get("/configuration")) == {"maxRetentionDays": 60}


def test_expired_messages_do_not_come_back_with_a_clients_history(agent, model):
    old = user("Ancient", "u1")
    history = [old, ok(agent.ask(old, id="c", stream=False)), user("Recent", "u2")]
    age(60, "c")
    history.append(ok(agent.ask(*history, id="c", stream=False)))
    age(40, "c")

    agent.ask(*history, user("Today", "u3"), id="c")

    assert "Ancient" in model.last.text
    assert agent.said("c")[::2] == ["Recent", "Today"]
