import pytest

from agents.releases.models import Trial
from conversations.outcomes.trials import comparing
from conversations.outcomes.trials.models import Entrant
from tests.support.http import ok, streamed_text, user
from tests.support.inbox import run_jobs
from tests.support.model_server import Reply
from tests.support.receiver import add_webhook
from tests.support.rehearsals import add_check
from tests.support.trials import trial_of, try_out


@pytest.fixture
def agent(api, provider, model):
    """Each version answers with its own instructions."""
    model.otherwise = lambda sent: Reply([sent.messages[0][1]])
    return api.agent(provider, instructions="old")


def sides(agent, names, text="Hi", id="m1"):
    return {name: streamed_text(agent.ask(user(text, id), id=name)) for name in names}


def test_conversations_keep_their_side_through_the_cache_and_a_widening(agent):
    earlier = sides(agent, "abcdef")
    assert ok(try_out(agent, 40))["liveVersion"] == 1
    first = sides(agent, [f"c{n}" for n in range(40)])

    ok(try_out(agent, 99))

    assert set(first.values()) == {"old", "new"}
    assert sides(agent, [*earlier, *first], "More", "m2") == earlier | first
    trial, tried = trial_of(agent), list(first.values()).count("new")
    assert (trial["state"], trial["share"], trial["verdict"]) == ("running", 99, "too_early")
    assert [
        (trial[side]["version"], trial[side]["conversations"]) for side in ("live", "candidate")
    ] == [(1, 40 - tried), (2, tried)]


def test_a_user_stays_on_one_side_and_a_chat_with_no_id_does_too(api, agent):
    ok(try_out(agent, 50))

    for name in "abc":
        token = api.token(name)
        assert (
            len({streamed_text(agent.ask("Hi", id=f"{name}{n}", headers=token)) for n in range(4)})
            == 1
        )
        said = streamed_text(agent.ask(name))
        assert (
            streamed_text(agent.ask(name, {"role": "assistant", "content": said}, "More")) == said
        )

    assert Entrant.objects.count() == 15


def test_a_clearly_worse_version_is_rolled_back_and_announced(api, agent, model, admin, receiver):
    add_webhook(api, receiver.url, "trial.ended")
    ok(try_out(agent, 50))
    model.otherwise = lambda sent: (
        Reply(status=400, body="{}") if sent.messages[0][1] == "new" else Reply(["old"])
    )

    for n in range(200):
        agent.ask(f"Question {n}", id=f"c{n}")
        comparing.watch()
        if trial_of(agent)["state"] != "running":
            break
    run_jobs()

    trial = trial_of(agent)
    assert (trial["state"], trial["candidate"]["failed"]) == (
        "rolled_back",
        trial["candidate"]["conversations"],
    )
    assert set(sides(agent, "abcdefgh").values()) == {"old"}
    assert "v2: rolled back, being worse on failed conversations" in admin.read("/settings/audit/")
    assert [each.json["data"]["state"] for each in receiver.requests] == ["rolled_back"]
    ok(api.delete(f"{agent.path}/conversations", params={"resolution": "none"}))
    admin.submit("/settings/retention/sweep/")
    run_jobs()
    assert (trial_of(agent), Entrant.objects.count()) == (trial, 0)


@pytest.mark.parametrize(
    ("ending", "state", "live", "answer"),
    [
        (lambda agent: agent.api.post(f"{agent.path}/trial/promote"), "promoted", 2, "new"),
        (lambda agent: agent.api.post(f"{agent.path}/publish"), "promoted", 2, "new"),
        (lambda agent: agent.api.delete(f"{agent.path}/trial"), "stopped", 1, "old"),
        (lambda agent: try_out(agent, 100, instructions="third"), "stopped", 3, "third"),
        (lambda agent: try_out(agent, 100, instructions="old"), "stopped", 1, "old"),
    ],
)
def test_every_ending_leaves_one_version(api, agent, ending, state, live, answer):
    ok(try_out(agent, 50))

    ok(ending(agent))

    assert (trial_of(agent)["state"], ok(api.get(agent.path))["liveVersion"]) == (state, live)
    assert set(sides(agent, "abcdefgh").values()) == {answer}
    assert "already ended" in ok(api.post(f"{agent.path}/trial/promote"), 409)["message"]


def test_a_trial_needs_a_live_version_a_change_and_the_checks(api, agent, provider):
    assert api.get(f"{agent.path}/trial").status_code == 404
    assert [try_out(agent, share).status_code for share in (0, 101, "10")] == [422] * 3
    assert try_out(agent, 10, instructions="old").status_code == 409
    assert try_out(api.agent(provider, publish=False), 10).status_code == 409
    add_check(agent, ("contains", "never"))

    assert (
        "checks to pass" in ok(try_out(agent, 10, config={"require_checks": True}), 409)["message"]
    )
    assert not Trial.objects.exists()


def test_a_trial_meets_erasure_duplication_providers_and_deletion(
    api, agent, admin, model, signed_in
):
    other = api.provider(model)
    ok(try_out(agent, 50, providerId=other))
    agent.ask("Hi", id="c", headers=api.token("zoë"))
    admin.submit(f"{agent.path}/discard/", revision=2)

    assert api.delete(f"/providers/{other}").status_code == 409
    page = signed_in("viewer").read(f"{agent.path}/trial/")
    assert ("Too early: about" in page, "Promote" in page) == (True, False)
    assert "Trial" not in admin.read(admin.submit(f"{agent.path}/duplicate/").headers["Location"])
    ok(api.delete("/user-data/zoë"))
    assert [trial_of(agent)[side]["conversations"] for side in ("live", "candidate")] == [0, 0]
    ok(api.delete(agent.path))
    run_jobs()
    assert (Trial.objects.count(), Entrant.objects.count()) == (0, 0)


def test_a_candidate_that_refuses_its_users_is_rolled_back(agent):
    agent.ask("This uses up the candidate's budget")
    ok(try_out(agent, 50, config={"budget": {"daily_tokens": 1}}))

    for n in range(80):
        agent.ask("Hi", id=f"c{n}")
    comparing.watch()

    assert trial_of(agent)["state"] == "rolled_back"
