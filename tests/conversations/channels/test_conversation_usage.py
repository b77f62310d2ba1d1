from tests.support.http import ok


def test_usage_counts_the_conversations_that_are_kept(api, provider, agent):
    agent.ask("Hi", id="kept")
    agent.ask("Hi", id="deleted")
    api.agent(provider, name="Other").ask("Hi", id="kept")
    ok(api.delete(f"{agent.path}/conversations/deleted"), 204)

    usage = ok(api.get("/configuration/conversation-usage"))

    assert usage == {"liveConversations": 2, "limit": 2**31 - 1, "atLimit": False}
