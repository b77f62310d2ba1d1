import re

import pytest

from agents.drafts.starters import STARTERS
from agents.models import Agent
from tests.support.http import ok, words

pytestmark = pytest.mark.database_independent


@pytest.mark.parametrize("template", STARTERS)
def test_a_template_holds_no_figure_or_answer_and_publishes_unwarned(
    admin, api, provider, template
):
    admin.submit("/agents/new/", name="Shop", template=template, provider=provider)
    agent = Agent.objects.get()

    assert not re.search(r"[\d$?]", agent.instructions)
    assert agent.instructions == STARTERS[template].without_examples
    ok(api.patch(f"/agents/{agent.pk}", json={"model": "any"}))
    assert ok(api.post(f"/agents/{agent.pk}/publish"))["warnings"] == []


def test_the_made_up_facts_of_an_earlier_template_are_warned_of(admin, api, agent):
    instructions = "Be brief.\n\nCan I get a refund?\nYes, within 30 days\nof purchase."
    ok(api.patch(agent.path, json={"templateType": "support", "instructions": instructions}))
    revision = Agent.objects.get().revision

    unticked = admin.submit(f"{agent.path}/publish/", revision=revision)
    assert unticked.status_code == 422
    assert "told as fact: “Yes, within 30 days of purchase.”" in words(unticked)
    assert "made-up" in ok(api.post(f"{agent.path}/publish?strict=true"), 409)["message"]

    published = ok(api.post(f"{agent.path}/publish"))
    assert "made-up examples" in published["warnings"][0]
    assert published["instructions"] == instructions
