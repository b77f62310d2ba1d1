"""An end user reads no more of a stored conversation than its stream told."""

from conversations.models import Message
from tests.support.http import ok, user
from tests.support.model_protocols import Think

TOTALS = ("totalInputTokens", "totalOutputTokens", "totalTokens", "totalTokenCount")


def test_counts_and_reasoning_need_the_live_version_and_the_answers_own(
    api, agent, model, key_with
):
    ann, browser = api.token("ann"), key_with("search")

    def ask(id, question):
        model.will(Think("Let me think"), "Yes")
        agent.ask(user(question, question), id=id, headers=ann)
        Message.objects.filter(role="assistant").update(cost=1)

    def seen(id, client=browser, headers=ann):
        whole = ok(client.get(f"{agent.path}/conversations/{id}", headers=headers))
        page = ok(client.get(f"{agent.path}/conversations", headers=headers))
        [listed] = [each for each in page["data"] if each["id"] == id]
        assert [listed[name] for name in TOTALS] == [whole[name] for name in TOTALS]
        answers = [
            (m["inputTokens"], m["outputTokens"], m["costUsd"], "Let me think" in str(m))
            for m in whole["messages"][1::2]
        ]
        return [whole[name] for name in TOTALS], answers

    hidden, shown, no_totals = (None, None, None, False), (11, 7, None, True), [None] * 4
    ask("mixed", "First")
    assert seen("mixed") == (no_totals, [hidden])

    agent.publish(config={"sendUsage": True, "sendReasoning": True})
    ask("mixed", "Second")
    ask("open", "Third")
    assert seen("mixed") == (no_totals, [hidden, shown])
    assert seen("open") == ([11, 7, 18, 18], [shown])

    agent.publish(config={"sendUsage": False, "sendReasoning": False})
    assert seen("open") == (no_totals, [hidden])
    assert seen("open", key_with("logs")) == ([11, 7, 18, 18], [(11, 7, 1, False)])
    assert seen("open", key_with("logs"), None) == ([11, 7, 18, 18], [(11, 7, 1, True)])
