"""Lists of models, as other people's servers give them."""

import pytest

from agents.providers.complaints import Complaint, complaint_in, window_in
from tests.support.http import ok, words

pytestmark = [
    pytest.mark.database_independent,
    pytest.mark.filterwarnings("ignore::pydantic_ai.exceptions.DeprecatedModelWarning"),
]


def test_a_bare_array_is_read_and_only_chat_models_are_offered(api, provider, model):
    model.listing = [
        {"id": "meta/Llama-4", "type": "chat"},
        {"id": "ideogram/v3", "type": "image"},
        {"id": "black-forest-labs/FLUX.1-schnell"},
        {"id": "nano-banana-pro-preview"},
        {"id": "painter", "architecture": {"output_modalities": ["image"]}},
    ]

    assert ok(api.get(f"/providers/{provider}/models")) == ["meta/Llama-4"]


def test_ollamas_silent_cut_is_warned_of_until_the_window_is_set(api, admin, provider, model):
    model.listing = {"data": [{"id": "gemma3", "owned_by": "library"}]}
    test = f"/settings/providers/{provider}/test/"

    assert "4,096 tokens" in words(admin.submit(test, htmx=True))
    assert "4,096 tokens" in admin.read("/settings/providers/models/", provider=provider)
    ok(api.patch(f"/providers/{provider}", json={"input": {"contextWindow": 32_768}}))
    assert "4,096 tokens" not in words(admin.submit(test, htmx=True))


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("gpt-5-pro", "responses"),
        ("o3-pro-2025-06-10", "responses"),
        ("gpt-5.1-codex-max", "responses"),
        ("gemini-2.5-pro", "chat/completions"),
        ("ft:gpt-4o:acme:support-pro:1", "chat/completions"),
    ],
)
def test_only_openais_own_pro_models_go_to_the_responses_api(api, model, name, path):
    api.agent(api.provider(model, "openai"), model=name).ask("Hi")

    assert model.last.path == f"/v1/{path}"


@pytest.mark.parametrize(
    ("refusal", "window"),
    [
        ("This model's maximum context length is 8,192 tokens. However, you requested 9000", 8192),
        ("prompt is too long: 210000 tokens > 200000 maximum", 200_000),
        (
            "The input token count (2000000) exceeds the maximum number of tokens allowed (1048576)",
            1_048_576,
        ),
        ("request (900 tokens) exceeds the available context size (512 tokens)", 512),
        ("Requested tokens (3000) exceed context window of 2048", 2048),
        ("the model is loaded with context length of only 4096 tokens", 4096),
        ("input length and `max_tokens` exceed context limit: 178959 + 64000 > 200000", 200_000),
        ("Your input exceeds the context window of this model.", None),
    ],
)
def test_a_window_is_read_from_a_refusal(refusal, window):
    assert (complaint_in(refusal), window_in(refusal)) == (Complaint.TOO_LONG, window)
