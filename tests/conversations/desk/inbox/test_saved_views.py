"""What erasure and the sweep take from saved views, and what they leave."""

from conversations.desk.inbox.models import Label, SavedView
from conversations.models import Conversation
from tests.support.http import ok
from tests.support.inbox import run_jobs


def test_erasing_a_user_takes_only_the_views_that_name_them(api, admin):
    stay = ["version=1", "q=refund", "q=1", "user=12", "review=attention", "conversation=1"]
    go = ["user=1", "user=refund&sort=oldest", "q=%22Ann@example.com%22", "q=customer-17"]
    for query in [*stay, *go]:
        admin.submit("/conversations/views/new/", name=query, query=query)

    for user_id in ("1", "refund", "attention", "ann@example.com", "customer-17"):
        ok(api.delete(f"/user-data/{user_id}"))

    assert {view.name for view in SavedView.objects.all()} == set(stay)


def test_a_label_that_a_view_names_outlasts_its_conversations(api, agent, admin):
    agent.ask("Hi", id="c")
    for name in ("watched", "forgotten"):
        admin.submit(f"{Conversation.objects.get().get_absolute_url()}review/", add_label=name)
    query = f"label={Label.objects.get(name='watched').pk}"
    admin.submit("/conversations/views/new/", name="Watch list", query=query)

    ok(api.delete(f"{agent.path}/conversations/c"))
    admin.submit("/settings/retention/sweep/")
    run_jobs()

    assert [label.name for label in Label.objects.all()] == ["watched"]
    assert "Label: watched" in admin.read(f"/conversations/?{query}")


def test_an_empty_view_is_clear_where_an_empty_search_matches_nothing(agent, admin):
    agent.ask("Hi", id="c")

    assert "All clear" in admin.read("/conversations/", review="attention")
    assert "Nothing matches" in admin.read("/conversations/", review="attention", q="hi")
