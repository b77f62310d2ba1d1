import threading

from playwright.sync_api import expect

from tests.clients.widget_page import open_widget


def test_the_widget_streams_sends_its_context_and_shows_suggestions(
    node_modules, new_page, agent, model
):
    agent.publish(config={"suggestions": {"enabled": True}})
    agent.api.post(f"{agent.path}/allowed-domains", json={"domain": "localhost"})
    gate = threading.Event()
    model.will("Red shoes", gate, " are in stock.")
    model.will('["Any in blue?"]')
    page = new_page()

    with open_widget(page, node_modules, agent, 'context: { page: "/shoes" }') as say:
        say("Do you have shoes?")
        expect(page.get_by_text("Red shoes")).to_be_visible()
        gate.set()
        page.get_by_role("button", name="Any in blue?").click()
        expect(page.get_by_text("Hello there.")).to_be_visible()

    assert '{"page": "/shoes"}' in model.requests[0].messages[-1][1]
    [conversation] = agent.listed()
    assert agent.said(conversation)[:3] == [
        "Do you have shoes?",
        "Red shoes are in stock.",
        "Any in blue?",
    ]
