"""Search by meaning and words together, with the real model."""

import pytest

from agents.knowledge import vectors
from agents.knowledge.models import Embedding, Index
from tests.support.http import eventually, ok, words
from tests.support.inbox import run_jobs
from tests.support.knowledge import SEARCH, add_documents, hits, search_tool
from tests.support.model_protocols import Call
from tests.support.model_rules import Refused

SEND_BACK = "How long do I have to send something back?"
HELP = [
    {"objectID": "returns", "title": "Returns", "text": "Unused items can be returned within 30 days for a refund.", "tags": ["policy"]},
    {"objectID": "socks", "title": "Long socks", "text": "Merino socks that reach the knee.", "cost": "secret"},
    {"objectID": "delivery", "title": "Delivery", "text": "Parcels arrive in two working days.", "tags": ["policy"]},
    {"objectID": "e-1042", "title": "Card declined", "text": "Error E-1042 means that the bank said no."},
    {"objectID": "e-1043", "title": "Payment error codes", "text": "What error E-1043 or 1042 E means when you pay."},
]  # fmt: skip


def found(api, query, index="shop", **more):
    reply = ok(api.post(f"/indices/{index}/query", json={"query": query, **more}))
    return [hit["objectID"] for hit in reply["hits"]]


def filler(count, **more):
    return [
        {"objectID": f"f{n}", "text": f"Send back item {n} for a refund.", **more}
        for n in range(count)
    ]


def state(admin):
    return admin.read(f"/knowledge/{Index.objects.get().pk}/meaning/")


def test_a_question_in_other_words_finds_its_answer_and_a_stranger_finds_none(api, embedder):
    add_documents(api, HELP)

    assert found(api, SEND_BACK)[0] == "returns"
    assert "socks" not in found(api, SEND_BACK)
    assert found(api, "When will my package get here?")[0] == "delivery"
    assert found(api, "Who won the football world cup?") == []
    assert found(api, "What does payment error e-1042 mean?")[0] == "e-1042"


def test_filters_and_owners_bind_meaning_too(api, agent, model, embedder):
    add_documents(api, [*HELP, *filler(400, kind="other")])
    add_documents(api, [{"objectID": "mine", "text": SEND_BACK}], userToken="ann")
    run_jobs()

    assert found(api, SEND_BACK, filters="policy AND NOT objectID:delivery") == ["returns"]
    assert "mine" not in found(api, SEND_BACK, hitsPerPage=1000) + found(api, "", hitsPerPage=1000)

    agent.publish(tools=[search_tool(attributesToRetrieve=["title"])])
    own = {"conversation_context": {"user_document_context": {"enabled": True}}}
    for who, first in (("ann", True), ("bob", False)):
        model.will(Call(SEARCH, {"query": SEND_BACK}))
        assert ("mine" in hits(agent.ask("Hi", headers=api.token(who), body=own))) == first
    model.will(Call(SEARCH, {"query": "warm footwear made of wool"}))
    response = agent.ask("Hi")
    assert hits(response)[0] == "socks"
    assert "secret" not in response.text


def test_words_work_while_documents_wait_and_the_page_says_so(api, admin, embedder):
    add_documents(api, [*HELP, *filler(20)])

    assert ok(api.get("/indices/shop")) == {
        "name": "shop",
        "documents": 25,
        "pending": 25,
    }
    assert found(api, "parcels") == ["delivery"]
    assert "has read 0 of 25 passages." in state(admin)

    run_jobs()

    assert ok(api.get("/indices/shop"))["pending"] == 0
    assert "by meaning and words together" in state(admin)
    assert (vectors.last_job().state, vectors.last_job().done) == ("done", 25)


def test_vectors_go_with_their_documents_by_every_route(api, admin, embedder):
    add_documents(api, HELP)
    add_documents(api, [{"objectID": "mine", "text": "My own notes"}], userToken="ann")
    assert found(api, SEND_BACK)[0] == "returns"

    ok(api.delete("/indices/shop/documents/returns"))
    ok(api.delete("/user-data/ann"))
    run_jobs()

    assert Embedding.objects.count() == len(HELP) - 1
    assert "returns" not in found(api, SEND_BACK)
    admin.submit(f"/knowledge/{Index.objects.get().pk}/delete/")
    assert not Embedding.objects.exists()


def test_knowledge_from_before_the_model_is_read_in_the_background(api, request):
    add_documents(api, HELP)
    assert "returns" not in found(api, SEND_BACK)

    request.getfixturevalue("embedder")
    vectors.start(actor="the schedule")
    run_jobs()

    assert found(api, SEND_BACK)[0] == "returns"


@pytest.mark.parametrize("kind", ["openai", "google_genai", "azure_openai"])
def test_a_providers_model_reads_each_passage_once(api, admin, model, kind):
    azure = {"azureEndpoint": model.url, "azureDeployment": "chat"} if "azure" in kind else {}
    provider = api.provider(model, kind, **azure)
    add_documents(api, HELP)
    assert admin.submit("/settings/search/", reader=provider, model="embed-1").status_code == 302
    run_jobs()

    assert found(api, "I want my money") == ["returns"]
    assert found(api, "Who won the football?") == []

    model.requests.clear()
    add_documents(
        api, [{**HELP[0], "price": 5}, {**HELP[1], "text": "A shelter for two."}, *HELP[2:]]
    )
    add_documents(api, HELP[2:], index="copy")
    [sent] = model.requests
    assert ("shelter" in sent.text, "Unused" in sent.text) == (True, False)
    assert "Settings, Search" in ok(api.delete(f"/providers/{provider}"), 409)["message"]

    model.will_fail(401)
    assert found(api, "parcels") == ["delivery"]


def test_a_model_that_does_not_answer_is_not_chosen_and_none_may_be(
    api, admin, model, provider, embedder
):
    add_documents(api, HELP)
    model.will_fail(404)

    assert "could not find the model" in words(
        admin.submit("/settings/search/", reader=provider, model="x")
    )
    assert found(api, SEND_BACK)[0] == "returns"

    admin.submit("/settings/search/", reader="off")

    assert "returns" not in found(api, SEND_BACK)
    assert "words alone" in state(admin)


@pytest.mark.database_independent
def test_a_first_start_with_the_hub_unreachable_searches_by_words(installation, tmp_path):
    closed = {
        "HF_ENDPOINT": "http://127.0.0.1:9",
        "HF_HOME": str(tmp_path),
        "HF_HUB_CACHE": str(tmp_path),
    }
    installation.environment |= {"GREENROOM_EMBEDDING_MODEL": "", **closed}
    api = installation.serve().api
    admin = installation.admin()

    add_documents(api, HELP)

    eventually(lambda: "could not be downloaded" in admin.read("/knowledge/meaning/"), seconds=90)
    assert found(api, "parcels") == ["delivery"]
    assert ok(api.get("/indices/shop"))["pending"] == len(HELP)


@pytest.mark.database_independent
def test_the_model_is_read_from_a_folder(api, admin, embedder, settings, tmp_path):
    settings.EMBEDDING_MODEL = str(tmp_path)
    add_documents(api, HELP)
    run_jobs()
    assert "needs tokenizer.json and model.onnx" in state(admin)

    for ours, theirs in (("model.onnx", "onnx/model_quantized.onnx"), ("tokenizer.json",) * 2):
        (tmp_path / ours).symlink_to(embedder._cached(theirs))
    admin.submit("/settings/search/", reader="local")
    run_jobs()

    assert found(api, SEND_BACK)[0] == "returns"


@pytest.mark.parametrize(
    ("text", "question"),
    [
        ("Die Rechnungen kommen mit der Post.", "Wo ist meine Rechnung?"),
        ("Les commandes sont expédiées dans la journée.", "expedier"),
        ("Las devoluciones son gratis en todas las tiendas.", "¿Cómo hago una devolución?"),
        ("Мы не берём денег за доставку.", "Сколько стоит доставка?"),
        ("我们支持七天无理由退货。", "怎么退货"),
        ("Nous avons du thé vert de la Chine.", "thé"),
        ("Our warranty covers two years.", "waranty"),
        ("Delivery takes two days.", "delivrey"),
    ],
)
def test_words_are_found_in_other_forms_and_past_a_typo(api, text, question):
    add_documents(api, [{"objectID": "it", "text": text}, {"objectID": "other", "text": "Socks"}])

    assert found(api, question) == ["it"]


@pytest.mark.parametrize("on", [False, True])
def test_small_words_alone_find_nothing_in_another_language(api, request, on):
    if on:
        request.getfixturevalue("embedder")
    add_documents(api, [{"text": "Wie lange ist die Lieferung unterwegs? Das sind zwei Tage."}])

    assert found(api, "Wie ist das Wetter in Rom?") == []


def test_the_query_route_lists_names_faults_and_gives_one_hit_a_document(api):
    add_documents(
        api, [*HELP, {"objectID": "long", "name": "Manual", "text": "Pitch the tent. " * 400}]
    )

    listed = ok(api.post("/indices/shop/query", json={"hitsPerPage": 2}))
    [hit] = ok(api.post("/indices/shop/query", json={"query": "tent"}))["hits"]

    assert (len(listed["hits"]), listed["nbHits"]) == (2, 6)
    assert (hit["objectID"], hit["title"]) == ("long", "Manual")
    assert "filter" in ok(api.post("/indices/shop/query", json={"filters": "(a"}), 422)["message"]
    assert api.get("/indices/none").status_code == 404


def test_saving_a_document_as_it_was_changes_nothing(api):
    add_documents(api, HELP)
    before = Index.objects.get().changed_at

    add_documents(api, HELP)
    assert Index.objects.get().changed_at == before
    add_documents(api, [{**HELP[0], "text": "Sixty days."}, HELP[1]])

    assert Index.objects.get().changed_at > before
    assert (found(api, "sixty"), found(api, "merino")) == (["returns"], ["socks"])


def test_a_users_own_documents_leave_checks_fresh(api, embedder):
    add_documents(api, HELP)
    before = Index.objects.get()

    add_documents(api, [{"objectID": "mine", "text": "My own notes"}], userToken="ann")
    ok(api.delete("/indices/shop/documents/mine"))

    assert Index.objects.get().shared_changed_at == before.shared_changed_at
    assert Index.objects.get().changed_at > before.changed_at


def test_a_provider_that_takes_few_and_short_texts_still_reads_everything(
    api, admin, model, provider
):
    def limits(body):
        if len(body["input"]) > 8 or max(map(len, body["input"])) > 500:
            raise Refused("Too large", status=413)

    model.rules = [limits]
    admin.submit("/settings/search/", reader=provider, model="embed-1")
    add_documents(api, [*filler(20), {"objectID": "long", "text": "A shelter for two. " * 60}])
    run_jobs()

    assert ok(api.get("/indices/shop"))["pending"] == 0
    assert found(api, "camp") == ["long"]
