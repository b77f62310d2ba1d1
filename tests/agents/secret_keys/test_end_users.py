import jwt
import pytest
from django.utils import timezone

from agents.secret_keys.models import SecretKey
from conversations.models import Conversation
from tests.support.http import Agent, ok, user
from tests.support.model_protocols import Think

HEADER = "X-Algolia-Secure-User-Token"


@pytest.fixture
def public(agent, key_with):
    """The agent, as a web page with a search key reaches it."""
    return Agent(key_with("search"), agent.id)


def test_a_user_reads_only_their_own_conversations(api, agent, public, model):
    ann, bob = api.token("ann"), api.token("bob")
    model.will(Think("Hidden thoughts"), "Hi")
    public.ask("Mine", id="a", headers=ann)
    public.ask("His", id="b", headers=bob)

    assert public.listed(ann) == agent.listed(ann) == ["a"]
    own = public.api.get(f"{agent.path}/conversations/a", headers=ann)
    assert ok(own)["userToken"] == "ann"
    assert "Hidden" not in own.text
    assert public.api.get(f"{agent.path}/conversations/b", headers=ann).status_code == 404
    assert "logs" in ok(public.api.get(f"{agent.path}/conversations"), 403)["message"]
    assert agent.listed() == ["b", "a"]


def test_a_conversation_keeps_its_first_owner(api, public, model):
    ann, bob = api.token("ann"), api.token("bob")
    answer = ok(public.ask("Mine", id="a", headers=ann, stream=False))
    public.ask("Nobody's", id="n")

    for stranger in (bob, None):
        assert public.ask(user("Hi", "u2"), id="a", headers=stranger).status_code == 403
        assert public.vote(answer["id"], 0, stranger).status_code == 404
    assert public.ask(user("Hi", "u2"), id="n", headers=ann).status_code == 403
    assert len(model.requests) == 2


def test_a_bad_token_is_never_anonymous(api, public, provider, model):
    good = api.token("ann")[HEADER]
    kid = jwt.get_unverified_header(good)["kid"]
    claims = {"sub": "ann", "exp": 2**33}
    bad = [
        api.token("ann", exp=1),
        api.token("ann", exp=None),
        api.token(""),
        api.token("ann", agent_ids=[api.agent(provider).id]),
        {HEADER: jwt.encode(claims, "x" * 40, headers={"kid": kid})},
        {HEADER: jwt.encode(claims, None, "none", headers={"kid": kid})},
        {HEADER: "nonsense"},
        {HEADER: ""},
    ]

    assert {ok(public.ask("Hi", headers=headers), 401)["error"] for headers in bad} == {
        "INVALID_USER_TOKEN"
    }
    assert model.requests == []


def test_rotation_keeps_old_tokens_for_a_day_and_revocation_does_not(api, public, key_with):
    token = api.token("ann")
    old = SecretKey.objects.get()
    new = ok(api.post(f"/secret-keys/{old.pk}/rotate"), 201)

    assert new["value"].startswith("sk-alg-")
    assert new["value"] not in str(list(SecretKey.objects.values()))
    assert new["value"] not in key_with("settings").get("/secret-keys").text
    assert public.ask("Hi", headers=token).status_code == 200
    SecretKey.objects.filter(pk=old.pk).update(expires_at=timezone.now())
    assert public.ask("Hi", headers=token).status_code == 401

    token = api.token("ann")
    api.delete(f"/secret-keys/{jwt.get_unverified_header(token[HEADER])['kid']}")
    assert public.ask("Hi", headers=token).status_code == 401


def test_secret_keys_on_their_page(admin, agent):
    shown = admin.submit("/settings/secret-keys/new/", name="Shop", agents=agent.id).text
    key = SecretKey.objects.get()

    assert key.value in shown
    assert key.agent_ids == [agent.id]
    admin.submit(f"/settings/secret-keys/{key.pk}/rotate/")
    listed = admin.read("/settings/secret-keys/")
    assert "Rotated" in listed
    assert key.value not in listed


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://Shop.Example.com"}, 200),
        ({"Referer": "https://a.b.example.com/page"}, 200),
        ({"Origin": "http://localhost:3000"}, 200),
        ({"Origin": "http://localhost:4000"}, 403),
        ({"Origin": "https://example.com"}, 403),
        ({"Origin": "https://badexample.com"}, 403),
        ({"Referer": "https://evil.test/.example.com"}, 403),
        ({}, 403),
    ],
    ids=str,
)
def test_allowed_domains(api, agent, headers, status):
    api.post(
        f"{agent.path}/allowed-domains/bulk",
        json={"domains": ["*.EXAMPLE.com", "http://localhost:3000"]},
    )

    response = agent.ask("Hi", headers=headers)

    assert response.status_code == status
    assert ("blocked for this domain" in response.text) == (status == 403)
    assert api.get(f"{agent.path}/conversations", headers=headers).status_code == 200


def test_voting_again_keeps_the_comment_until_it_is_replaced(agent):
    answer = ok(agent.ask("Hi", id="c", stream=False))["id"]
    ok(agent.vote(answer, 0, notes="Wrong size", tags=["wrong"]), 201)

    again = ok(agent.vote(answer, 1), 201)
    emptied = ok(agent.vote(answer, 1, notes=""), 201)

    assert (again["vote"], again["notes"], again["tags"]) == (1, "Wrong size", ["wrong"])
    assert (emptied["notes"], emptied["tags"]) == (None, ["wrong"])


def test_feedback_is_given_changed_and_flags_the_conversation(agent, public, admin):
    answer = ok(public.ask("Hi", id="c", stream=False))["id"]
    patch = {"agentId": agent.id, "messageId": answer, "notes": "Wrong size"}

    assert public.api.patch("/feedback", json=patch).status_code == 404
    assert public.vote(answer, 2).status_code == 422
    ok(public.vote(answer, 0, tags=["wrong"]), 201)
    changed = ok(public.api.patch("/feedback", json=patch))

    assert (changed["vote"], changed["tags"], changed["notes"]) == (0, ["wrong"], "Wrong size")
    assert agent.conversation("c", includeFeedback=True)["feedback"] == [changed]
    assert (agent.listed(feedbackVote=0), agent.listed(feedbackVote=1)) == (["c"], [])
    text = admin.read(Conversation.objects.get().get_absolute_url())
    assert "Down-voted. Wrong size" in text
    assert Conversation.objects.get().review_state == "attention"
