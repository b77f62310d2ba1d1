"""Topics that an earlier cut split in two, and what people have done with them since."""

import pytest

from conversations.models import Conversation
from conversations.models.topic import UNNAMED, Topic
from conversations.outcomes.topics import grouping, upkeep
from conversations.outcomes.topics.models import Question
from tests.support.analysis import analyse, topics
from tests.support.fixes import ask, top
from tests.support.http import ok
from tests.support.inbox import run_jobs, titles

PARCELS = [f"Where is my parcel {word}?" for word in ("now", "today", "then", "at", "to", "again")]
INVOICES = ["Send my invoice", "Please send my invoice", "Can you send my invoice?"]


@pytest.fixture(params=["regrouped", "too large to regroup"])
def halves(request, agent, monkeypatch):
    """The IDs of two topics about parcels, of three conversations each."""
    ask(agent, PARCELS + INVOICES, vote=0)
    if request.param != "regrouped":
        monkeypatch.setattr(grouping, "_REGROUPED_UP_TO", 5)
    first = Topic.objects.get(conversations=6)
    return first.pk, move(
        Question.objects.filter(like=first)[:3], Topic.objects.create(agent=first.agent)
    )


def move(questions, topic):
    left, ids = questions[0].like_id, [question.pk for question in questions]
    Conversation.objects.filter(question__in=ids).update(topic=topic)
    Question.objects.filter(pk__in=ids).update(like=topic, in_name=False)
    upkeep.recount(left)
    upkeep.recount(topic.pk)
    return topic.pk


def upgrade():
    Topic.objects.update(regrouped_at_question=None, counted_at=None)
    analyse()


def sizes(agent):
    return {int(topic["id"]): topic["conversations"] for topic in topics(agent)}


def test_halves_are_joined_and_both_addresses_work(agent, admin, halves):
    upgrade()

    [kept] = set(halves) & set(sizes(agent))
    [gone] = set(halves) - {kept}
    assert sorted(sizes(agent).values()) == [3, 6]
    assert admin.get(f"/topics/{gone}/").headers["Location"] == f"/topics/{kept}/"
    assert sorted(titles(admin, topic=gone)) == sorted(PARCELS)


@pytest.mark.parametrize("half", [0, 1])
def test_the_half_that_a_person_named_is_the_one_that_stays(agent, admin, halves, half):
    admin.submit(f"/topics/{halves[half]}/rename/", name="Deliveries")

    upgrade()

    largest = topics(agent)[0]
    assert (largest["id"], largest["name"]) == (str(halves[half]), "Deliveries")
    assert largest["conversations"] == 6


def test_topics_that_people_named_or_fixed_are_not_joined(agent, admin, halves):
    admin.submit(f"/topics/{halves[0]}/rename/", name="Deliveries")
    proposal = {"question": "Where is my parcel?", "answer": "Follow the link in your email."}
    admin.submit(f"/fixes/topics/{halves[1]}/", proposal)

    upgrade()

    assert [sizes(agent)[half] for half in halves] == [3, 3]


def test_a_persons_merge_is_not_undone(agent, admin, halves):
    [invoices] = set(sizes(agent)) - set(halves)
    merged = titles(admin, topic=halves[0])
    admin.submit(f"/topics/{halves[0]}/merge/", into=invoices)

    upgrade()

    assert set(titles(admin, topic=invoices)) >= {*INVOICES, *merged}


def test_a_topic_of_two_things_is_split_and_its_name_follows(agent):
    ask(agent, PARCELS[:4] + INVOICES)
    parcels, invoices = Topic.objects.all()
    move(Question.objects.filter(like=invoices), parcels)
    Question.objects.update(in_name=True)
    Topic.objects.update(name="Parcel, invoice", basis=7)

    upgrade()

    assert {t["name"]: t["conversations"] for t in topics(agent)} == {
        "Where is my parcel": 4,
        "Send my invoice": 3,
    }
    assert topics(agent)[0]["id"] == str(parcels.pk)


def test_a_topic_with_no_name_shows_a_question_for_as_long_as_that_is_kept(api, agent, admin):
    for number, end in enumerate(["", " quickly", " tonight", " upstairs"]):
        agent.ask(f"Feed Zebediah's llama{end}", id=f"c{number}", headers=api.token("zebediah"))
    analyse()
    pages = ("/topics/", f"/topics/{topics(agent)[0]['id']}/", "/conversations/filters/")

    assert all("“Feed Zebediah's llama”" in admin.read(page) for page in pages)
    assert "Zebediah" not in str([topics(agent), *Topic.objects.values()])

    ok(api.delete(f"{agent.path}/conversations/c0"))
    assert not any("llama”" in admin.read(page) for page in pages)
    run_jobs()
    assert "“Feed Zebediah's llama " in admin.read("/topics/")


def test_a_topic_with_no_name_is_known_by_its_question_on_every_page(api, agent, admin):
    for number, end in enumerate(["", " quickly", " tonight"]):
        agent.ask(f"Feed my llama{end}", id=f"c{number}", headers=api.token("zebediah"))
    analyse()
    topic = Topic.objects.get()
    for question in ("Who feeds it?", "When is it fed?"):
        admin.submit(f"/fixes/topics/{topic.pk}/?write", question=question, answer="We do, daily.")

    assert admin.read("/fixes/", show="fixed").count("“Feed my llama") == 2
    assert top(admin).count("“Feed my llama") == 2
    assert "Merge this topic?" in admin.read(f"/topics/{topic.pk}/merge/")
    for page in (
        f"/topics/{topic.pk}/",
        f"/topics/{topic.pk}/merge/",
        f"/conversations/?topic={topic.pk}",
        Conversation.objects.first().get_absolute_url(),
    ):
        shown = admin.get(page)
        assert (shown.status_code, UNNAMED in shown.text) == (200, False)
