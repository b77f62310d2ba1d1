import pytest

from agents.providers import quotes
from agents.providers.models import Provider
from tests.support.fixes import RETURNS, WRAPPING, ask
from tests.support.knowledge import add_documents, search_tool


@pytest.fixture
def searching(api, provider):
    add_documents(api, [RETURNS])
    tools = [{**search_tool(), "searchFirst": True}]
    return api.agent(provider, tools=tools, config={"useCache": False})


@pytest.fixture
def unhelped(searching):
    """An agent with one gap: three users asked about gift wrapping, and nothing was found."""
    ask(searching, WRAPPING)
    return searching


@pytest.fixture
def quoting(searching, monkeypatch):
    monkeypatch.setattr(quotes, "_SECONDS_PER_WORD", 0)
    searching.publish(providerId=str(Provider.objects.get(kind="quotes").pk))
    return searching
