"""An agent on each kind of provider, and its prices."""


def set_price(admin, provider, model="model-a"):
    prices = {
        "form-TOTAL_FORMS": 1,
        "form-INITIAL_FORMS": 0,
        "form-0-model": model,
        "form-0-input": 1000,
        "form-0-output": 2000,
    }
    assert admin.submit(f"/settings/providers/{provider}/prices/", prices).status_code == 302


KINDS = ["openai", "responses", "anthropic", "google_genai"]


def agent_of(api, model, kind):
    if kind == "responses":
        return api.agent(api.provider(model, "openai"), model="gpt-6-luna")
    return api.agent(api.provider(model, kind))


def answer_of(agent):
    return agent.conversation("c")["messages"][-1]
