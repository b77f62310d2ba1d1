from datetime import timedelta

import pytest
from django.db.models import F

from conversations.improving.analysis import analysing
from conversations.models import Conversation, Message
from conversations.models.topic import Topic
from conversations.outcomes.insights.models import Totals
from conversations.outcomes.topics.models import Question
from tests.support.analysis import analyse, topics
from tests.support.http import ok, user, words
from tests.support.inbox import run_jobs, titles
from tests.support.retention import keep

PASSWORDS = [
    "How do I reset my password?",
    "I need to reset my password",
    "Hi, can I reset my password by email?",
    "I forgot my login password",
]
PARCELS = [
    "Where is my parcel?",
    "My parcel has not arrived",
    "When will my parcel arrive?",
]


def ask(agent, questions, prefix, **options):
    for number, question in enumerate(questions):
        agent.ask(question, id=f"{prefix}{number}", **options)


def sizes(agent):
    return {topic["name"]: topic["conversations"] for topic in topics(agent)}


@pytest.fixture
def asked(agent, embedder):
    ask(agent, PASSWORDS, "password")
    ask(agent, PARCELS, "parcel")
    ask(agent, ["Hello", "hi!", "Hello there", "Good morning", "Do you sell canoes?"], "other")
    analyse()
    return agent


def test_topics_are_found_by_meaning_and_greetings_are_skipped(asked, admin):
    assert sizes(asked) == {"Reset my password": 4, "Parcel": 3}
    assert sorted(titles(admin, topic=topics(asked)[1]["id"])) == sorted(PARCELS)
    assert "Reset my password" in admin.read("/topics/")
    assert "I forgot my login password" in admin.read(f"/topics/{topics(asked)[0]['id']}/")


def test_a_new_conversation_joins_its_topic_and_only_it_is_read(asked):
    before = [(topic["id"], topic["name"]) for topic in topics(asked)]
    asked.ask("Hello", id="new")
    asked.ask(user("Can I change my password?", "m2"), id="new")

    analyse()

    assert [(topic["id"], topic["name"]) for topic in topics(asked)] == before
    assert sizes(asked)["Reset my password"] == 5
    assert analysing.Job.objects.get(kind="analyse").data["conversations"] == 1
    assert analysing.start() is None


def test_questions_that_were_left_over_make_a_topic_with_later_ones(asked):
    Conversation.objects.exclude(external_id="other4").update(
        created_at=F("created_at") - timedelta(20)
    )
    for number, question in enumerate(["Do you have canoes for sale?", "Can I buy canoes here?"]):
        asked.ask(question, id=f"canoe{number}")
        analyse()

    assert sizes(asked)["Canoes"] == 3
    assert [topic.name for topic in Topic.objects.filter(trend="new")] == ["Canoes"]


def test_topics_hold_when_the_model_changes(asked, admin):
    before = topics(asked)
    admin.submit("/settings/search/", reader="off")
    asked.ask("Reset my password please", id="new")

    analyse()

    assert [t["id"] for t in topics(asked)] == [t["id"] for t in before]
    assert sizes(asked)["Reset my password"] == 5


@pytest.mark.parametrize("has_a_model", [False, True])
def test_other_languages_are_grouped_by_their_words_and_not_by_language(
    agent, request, has_a_model
):
    if has_a_model:
        request.getfixturevalue("embedder")
    ask(
        agent,
        ["Wo ist meine Rechnung?", "Ich brauche die Rechnung", "Kann ich eine Rechnung haben?"],
        "a",
    )
    ask(
        agent,
        ["Wie ist die Garantie?", "Ich habe eine Frage zur Garantie", "Gibt es eine Garantie?"],
        "b",
    )
    ask(agent, ["怎么申请退货", "我要申请退货", "可以申请退货吗"], "c")

    analyse()

    assert sizes(agent) == {"Rechnung": 3, "Garantie": 3, "申请退货": 3}


def test_a_name_holds_only_what_several_people_said(api, agent):
    ask(
        agent,
        ["Reset the password of Zebediah, order 4821, ann@example.com"] * 3,
        "one",
        headers=api.token("zebediah"),
    )
    analyse()
    assert sizes(agent) == {"Unnamed topic": 3}

    ask(agent, ["Reset the password, 4821, ann@example.com"] * 2, "more")
    analyse()

    [name] = sizes(agent)
    assert "password" in name.lower()
    assert not any(word in name.lower() for word in ("zebediah", "4821", "example"))


def test_a_name_changes_or_goes_with_those_who_said_it(api, asked):
    ok(api.delete(f"{asked.path}/conversations/password0"))

    assert sizes(asked) == {"Password": 3, "Parcel": 3}

    for number in range(3):
        ok(api.delete(f"{asked.path}/conversations/parcel{number}"))
    run_jobs()

    assert [topic.name for topic in Topic.objects.all()] == ["Password"]
    assert Question.objects.count() == 4


@pytest.mark.parametrize("how", ["privacy mode", "retention", "the agent"])
def test_nothing_of_topics_outlives_the_conversations_words(api, asked, admin, how):
    if how == "privacy mode":
        keep(api, 0)
        assert topics(asked) == []
        assert "Privacy mode keeps no text" in admin.read("/topics/")
    elif how == "retention":
        Message.objects.update(created_at=F("created_at") - timedelta(91))
        admin.submit("/settings/retention/sweep/")
    else:
        ok(api.delete(asked.path))
    run_jobs()

    assert (Topic.objects.count(), Question.objects.count()) == (0, 0)
    assert not Conversation.objects.exclude(topic=None).exists()


def test_people_rename_and_merge_and_later_questions_follow(asked, signed_in):
    reviewer, (password, parcel) = signed_in("reviewer"), (t["id"] for t in topics(asked))

    reviewer.submit(f"/topics/{password}/rename/", name="Small troubles")
    reviewer.submit(f"/topics/{parcel}/merge/", into=password)
    asked.ask("Has my parcel arrived yet?", id="new")
    analyse()

    assert sizes(asked) == {"Small troubles": 8}
    assert reviewer.get(f"/topics/{parcel}/").headers["Location"] == f"/topics/{password}/"
    assert len(titles(reviewer, topic=parcel)) == 8


def test_a_model_names_a_topic_within_the_budget_and_its_name_goes_with_any_of_its_sources(
    api, asked, admin, model
):
    rename = f"/topics/{topics(asked)[1]['id']}/rename/"
    model.will_fail(401)
    assert "refused the API key" in words(admin.submit(rename, by_model=1))
    model.will("“Late deliveries”\nI hope that helps.")

    admin.submit(rename, by_model=1)

    assert sizes(asked)["Late deliveries"] == 3
    assert Totals.objects.get(source="aside").tokens == 18
    ok(api.delete(f"{asked.path}/conversations/parcel0"))
    run_jobs()
    assert not Topic.objects.filter(name="Late deliveries").exists()


def test_an_end_user_is_not_given_topics(api, asked):
    assert api.get(f"{asked.path}/topics", headers=api.token("ann")).status_code == 403


def test_a_deleted_question_is_not_sent_to_a_providers_model(api, asked, admin, model, provider):
    admin.submit("/settings/search/", reader=provider, model="embed-1")
    analysing.start()
    ok(api.delete(f"{asked.path}/conversations/password3"))
    model.requests.clear()

    run_jobs()

    sent = " ".join(request.text for request in model.requests)
    assert ("my parcel" in sent, "I forgot" in sent) == (True, False)
    assert Totals.objects.get(source="aside").tokens > 0


def test_an_unhelped_conversation_is_about_the_question_that_failed(asked, model):
    model.will("Use the link on the sign-in page.")
    model.will("I don't know.")
    turns = [
        "How do I reset my password?",
        "When will my parcel be delivered?",
        "Can I talk to a person?",
    ]
    for number, text in enumerate(turns):
        asked.ask(user(text, f"m{number}"), id="new")

    analyse()

    assert sizes(asked) == {"Reset my password": 4, "Parcel": 4}
