import pytest

from agents.providers.models import QUOTES_ID, Provider
from tests.support.http import chunks, ok, streamed_text, words
from tests.support.model_protocols import Call, Think

KEY = "sk-provider-secret-1234"
KINDS = {
    "openai": ("/v1/chat/completions", "authorization", "max_completion_tokens"),
    "deepseek": ("/v1/chat/completions", "authorization", "max_tokens"),
    "xai": ("/v1/chat/completions", "authorization", "max_completion_tokens"),
    "openai_compatible": ("/v1/chat/completions", "authorization", "max_tokens"),
    "azure_openai": (
        "/openai/deployments/shop/chat/completions?api-version=",
        "api-key",
        "max_completion_tokens",
    ),
    "anthropic": ("/v1/messages", "authorization", "max_tokens"),
    "google_genai": (
        "/v1beta/models/model-a:streamGenerateContent",
        "x-goog-api-key",
        "maxOutputTokens",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_provider_is_spoken_to_in_its_own_protocol(api, model, kind):
    path, header, limit = KINDS[kind]
    address = (
        {"azureEndpoint": model.url, "azureDeployment": "shop"} if kind == "azure_openai" else {}
    )
    if kind == "google_genai":
        address = {"baseUrl": model.url}
    provider = api.provider(model, kind, **address)
    agent = api.agent(
        provider, config={"max_tokens": 2000, "sendReasoning": True, "sendUsage": True}
    )
    model.will(Think("Hm."), Call("lookup", {"q": "x"}))
    model.will("Hello", " there.")

    response = agent.ask("Hi")

    assert streamed_text(response) == "Hello there."
    assert "Hm." in response.text
    assert chunks(response)[-1]["messageMetadata"]["usage"]["totalTokens"] == 36
    assert model.last.path.startswith(path)
    assert model.last.headers[header].endswith(KEY)
    assert f'"{limit}": 2000' in model.last.text
    assert "Be brief." in model.last.text
    offered = ["shop"] if kind == "azure_openai" else ["model-a", "model-b"]
    assert ok(api.get(f"/providers/{provider}/models")) == offered


@pytest.mark.parametrize(
    ("kind", "path", "named"),
    [("openai", "/v1/responses", "gpt-6-luna"), ("azure_openai", "/openai/v1/responses", "shop")],
)
def test_openais_reasoning_models_use_tools_and_store_nothing(api, model, kind, path, named):
    azure = {"azureEndpoint": f"{model.url}/openai/v1/", "azureDeployment": "shop"}
    provider = api.provider(model, kind, **(azure if kind == "azure_openai" else {}))
    tool = {"type": "client_side", "name": "pay", "description": "Pays", "inputSchema": {}}
    config = {"max_tokens": 2000, "sendUsage": True}
    agent = api.agent(provider, model="gpt-6-luna", tools=[tool], config=config)
    model.will(Think("Hm."), Call("lookup", {"q": "x"}))
    model.will("Hello there.")

    response = agent.ask("Hi")

    assert streamed_text(response) == "Hello there."
    assert chunks(response)[-1]["messageMetadata"]["usage"]["totalTokens"] == 36
    sent = model.last.body
    assert (model.last.path, sent["model"], sent["store"]) == (path, named, False)
    assert (sent["tools"][0]["name"], sent["max_output_tokens"]) == ("pay", 2000)
    assert model.last.headers["authorization"] == f"Bearer {KEY}"
    # With nothing stored, the reasoning behind a call has to travel with it.
    reasoning, call, result = sent["input"][-3:]
    assert (reasoning["encrypted_content"], call["call_id"]) == ("sealed", result["call_id"])


@pytest.mark.parametrize("kind", ["anthropic", "google_genai"])
def test_a_list_of_models_is_read_to_its_last_page(api, model, kind):
    model.page_size = 1

    assert ok(api.get(f"/providers/{api.provider(model, kind)}/models")) == ["model-a", "model-b"]


@pytest.mark.parametrize(
    ("kind", "asked", "sent"), [("anthropic", 1.5, 1), ("anthropic", 0.5, 0.5), ("xai", 1.5, 1.5)]
)
def test_temperature_stays_within_the_providers_range(api, model, kind, asked, sent):
    api.agent(api.provider(model, kind), config={"temperature": asked}).ask("Hi")

    assert model.last.body["temperature"] == sent
    if kind == "anthropic":  # Its later versions refuse any temperature.
        assert model.last.headers["anthropic-version"] == "2023-06-01"


def test_a_known_model_has_a_cost_and_an_unknown_one_has_none(api, model):
    provider = api.provider(model, "openai")
    costs = []
    for name in ("gpt-4o-mini", "model-a"):
        model.will("Hi", usage=(1_000_000, 0))
        agent = api.agent(provider, model=name)
        agent.ask("Hi", id="c")
        costs.append(agent.conversation("c")["messages"][1]["costUsd"])

    assert costs == [0.15, None]


def test_keys_are_encrypted_and_masked(api, provider, admin):
    assert ok(api.get(f"/providers/{provider}"))["input"]["apiKey"] == "••••1234"
    assert KEY not in str(list(Provider.objects.values()))
    assert (
        KEY not in api.get("/providers").text + admin.get(f"/settings/providers/{provider}/").text
    )


def test_a_new_address_needs_the_key_again(api, agent, provider, model):
    path = f"/providers/{provider}"
    masked = ok(api.get(path))["input"]
    moved = f"{model.url}/v2"

    for given in ({"baseUrl": moved}, {**masked, "baseUrl": moved}):
        assert "again" in ok(api.patch(path, json={"input": given}), 422)["message"]
    ok(api.patch(path, json={"name": "Renamed", "input": masked}))
    agent.ask("Hi")
    assert model.last.headers["authorization"] == f"Bearer {KEY}"
    ok(api.patch(path, json={"input": {"baseUrl": moved, "apiKey": "new"}}))
    agent.ask("Hi")
    assert (model.last.path, model.last.headers["authorization"]) == (
        "/v2/chat/completions",
        "Bearer new",
    )


@pytest.mark.parametrize(
    ("kind", "given", "cause"),
    [
        ("openai", {}, "apiKey"),
        ("openai", {"apiKey": "a\nb"}, "apiKey"),
        ("openai_compatible", {"apiKey": "k"}, "baseUrl"),
        ("openai_compatible", {"baseUrl": "ftp://127.0.0.1"}, "http://"),
        ("azure_openai", {"apiKey": "k", "azureEndpoint": "http://127.0.0.1"}, "azureDeployment"),
        ("quotes", {}, "providerName"),
    ],
)
def test_an_incomplete_provider_is_refused(api, kind, given, cause):
    body = {"name": "P", "providerName": kind, "input": given}

    assert cause in ok(api.post("/providers", json=body), 422)["message"]


def test_a_provider_in_use_or_built_in_cannot_be_removed(api, agent, provider):
    api.patch(agent.path, json={"providerId": str(QUOTES_ID)})

    assert "“Helper”" in ok(api.delete(f"/providers/{provider}"), 409)["message"]
    assert api.delete(f"/providers/{QUOTES_ID}").status_code == 409
    agent.publish()
    ok(api.delete(f"/providers/{provider}"), 204)


def test_test_connection_reports_both_ways_and_saves_nothing(admin, model):
    form = {"name": "Local", "baseUrl": f"{model.url}/v1", "test": "1"}

    assert "It offers 2 models" in words(admin.submit("/settings/providers/new/ollama/", form))
    model.models_status = 401
    assert "refused the API key" in words(admin.submit("/settings/providers/new/ollama/", form))
    assert Provider.objects.count() == 1


def test_a_changed_secret_key_is_explained(agent, settings):
    settings.SECRET_KEY = "another secret key, long enough to pass"

    assert "GREENROOM_SECRET_KEY" in ok(agent.ask("Hi"), 409)["message"]
