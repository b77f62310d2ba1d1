import pytest

from agents.knowledge.models import Document
from conversations.improving.fixes.models import Fix, Proposal
from conversations.outcomes.insights.models import Totals
from tests.support.fixes import WRAPPED, WRAPPING, answer_url, ask, gap_url, prefilled, top
from tests.support.http import ok, streamed_text, words
from tests.support.inbox import run_jobs
from tests.support.knowledge import PRODUCTS, add_documents, search_tool
from tests.support.rehearsals import results


def written():
    return [document.body for document in Document.objects.filter(source="written")]


def test_an_answer_is_saved_rehearsed_and_kept_as_a_check_with_no_model(quoting, admin):
    ask(quoting, WRAPPING)
    assert prefilled(admin.get(gap_url())) in WRAPPING[::2]

    admin.submit(gap_url(), WRAPPED)

    assert "Live users get it from their next message" in admin.read(gap_url())
    assert "Rehearsing: 0 of 3" in admin.read(gap_url())
    assert "$3" in streamed_text(quoting.ask("Can I have gift wrapping?"))
    run_jobs()
    fix = f"/fixes/{Fix.objects.get().pk}"
    rehearsed = admin.read(f"{fix}/rehearsal/")
    assert "3 of 3 rehearsed answers cite it" in rehearsed
    assert rehearsed.count("I found nothing") == rehearsed.count("for $3") == 3

    admin.submit(f"{fix}/check/")
    admin.submit(f"{fix}/check/")
    assert results(quoting) == ["passed"]
    Document.objects.filter(source="written").delete()
    assert results(quoting) == ["failed"]
    assert "The document that fixed this has been deleted" in admin.read(gap_url())


@pytest.mark.database_independent
@pytest.mark.parametrize(
    "asked",
    [
        [f"Gift wrapping paper ribbon for {name}?" for name in ("Zelda", "Yusuf", "Xavier")],
        [f"Geschenkpapier und Schleife und Karte für {n}?" for n in ("Zelda", "Yusuf", "Xavier")],
    ],
)
def test_a_topics_question_starts_from_no_word_that_only_one_user_used(searching, admin, asked):
    ask(searching, asked)

    question = prefilled(admin.get(gap_url())).lower()

    assert "paper" in question or "schleife" in question
    assert not any(name in question for name in ("zelda", "yusuf", "xavier"))


def test_one_users_words_are_shared_only_when_somebody_vouches_for_them(searching, admin):
    ask(searching, ["Hi, canoes for Zelda? zelda@example.com #81234"])
    question = prefilled(admin.get(answer_url()))
    assert question == "canoes for Zelda?"

    refused = admin.submit(answer_url(), question=question, answer="None in stock.")
    assert "These are one user's words" in words(refused)
    assert "None in stock." in refused.text
    assert written() == []

    admin.submit(answer_url(), question="Do you sell canoes?", answer="None in stock.")
    assert written() == ["None in stock."]
    assert "Nothing to fix" in top(admin)
    assert "Rehearsing: 0 of 1" in admin.read(answer_url())


def test_an_agent_with_no_knowledge_gets_some_in_its_draft(agent, model, admin):
    ask(agent, WRAPPING, vote=0)

    admin.submit(gap_url(), WRAPPED)
    run_jobs()

    assert "Users get it once the agent is published" in admin.read(gap_url())
    assert "for $3" in model.last.text
    agent.ask(WRAPPING[0])
    assert "for $3" not in model.last.text
    agent.publish()
    agent.ask(WRAPPING[0])
    assert "for $3" in model.last.text
    assert "Live users get it" in admin.read(gap_url())


@pytest.mark.database_independent
@pytest.mark.parametrize("limit", [{"filters": "brand:Acme"}, {"attributesToRetrieve": ["title"]}])
def test_it_says_when_the_tool_hides_the_answer(unhelped, admin, limit):
    unhelped.publish(tools=[search_tool(**limit)])

    admin.submit(gap_url(), WRAPPED)

    assert "the agent cannot see it" in admin.read(gap_url())


@pytest.mark.database_independent
def test_the_answer_is_saved_even_if_the_draft_cannot_be_rehearsed(unhelped, api, admin):
    ok(api.patch(unhelped.path, json={"providerId": None}))

    admin.submit(gap_url(), WRAPPED)

    assert written() == [WRAPPED["answer"]]
    assert "The draft cannot be rehearsed. It has no provider" in admin.read(gap_url())


def test_a_written_answer_is_edited_and_never_replaced_unawares(unhelped, admin):
    admin.submit(gap_url(), WRAPPED)
    document = Document.objects.get(source="written")
    editing = f"{gap_url()}?edit={document.index_id}:{document.object_id}"
    opened = {"title": WRAPPING[0], "revision": prefilled(admin.get(editing), "revision")}

    again = admin.submit(gap_url(), question=WRAPPING[0].upper(), answer="Free.")
    assert "This question already has an answer" in words(again)

    admin.submit(editing, opened, body="It is $4.")
    assert "changed while you were editing" in words(admin.submit(editing, opened, body="$5."))
    assert written() == ["It is $4."]
    assert Fix.objects.count() == 1


def test_an_edited_page_is_checked_with_a_question_that_dies_with_its_conversation(
    quoting, api, admin
):
    ask(quoting, WRAPPING)
    page = Document.objects.get()
    editing = f"{gap_url()}?edit={page.index_id}:returns"

    admin.submit(editing, title="Returns", body="We offer gift wrapping.")
    run_jobs()
    admin.submit(f"/fixes/{Fix.objects.get().pk}/check/")

    assert results(quoting) == ["passed"]
    ok(api.delete(f"{quoting.path}/conversations?resolution=unresolved"))
    assert ok(api.get(f"{quoting.path}/checks"))["data"] == []


@pytest.mark.database_independent
def test_a_model_drafts_from_the_knowledge_and_nothing_is_saved(searching, model, admin):
    ask(searching, ["Zelda here. Can I send boots back?"], vote=0)
    spent = sum(Totals.objects.values_list("tokens", flat=True))
    asked = {"question": "Can boots go back?", "answer": "It is free", "draft": 1}

    model.will("Yes, within 30 days.")
    drafted = words(admin.submit(answer_url(), asked))

    assert "Yes, within 30 days." in drafted
    assert "A model drafted this" in drafted
    assert "Send boots back within 30 days" in model.last.text
    assert "It is free" in model.last.text
    assert "Zelda" not in model.last.text
    assert sum(Totals.objects.values_list("tokens", flat=True)) > spent
    model.will_fail(400, "No such model.")
    failed = admin.submit(answer_url(), asked)
    assert failed.status_code == 422
    assert "It is free" in words(failed)
    assert written() == []


def test_a_reviewer_proposes_and_an_editor_edits_and_approves_once(unhelped, admin, signed_in):
    reviewer, editor = signed_in("reviewer"), signed_in("editor")
    page = Document.objects.get()

    reviewer.submit(gap_url(), WRAPPED)
    reviewer.submit(f"{gap_url()}?edit={page.index_id}:returns", title="Mine", body="Mine")

    assert [document.body for document in Document.objects.all()] == [page.body]
    assert "1 proposed answer waiting" in top(editor)
    review = Proposal.objects.get().get_absolute_url()
    assert WRAPPED["answer"] in editor.read(review)

    editor.submit(review, question=WRAPPING[0], answer="It is $4.")
    late = admin.submit(review, question="Wrapping?", answer="It is $5.")

    assert "approved, rejected or deleted meanwhile" in words(late)
    assert written() == ["It is $4."]
    audited = admin.read("/settings/audit/")
    assert "Approved an answer" in audited
    assert "proposed by reviewer@example.com" in audited
    assert "wrapping" not in audited


@pytest.mark.database_independent
def test_an_editor_rejects_a_proposal_and_a_reviewer_withdraws_only_their_own(
    unhelped, admin, signed_in
):
    ann, bob = signed_in("reviewer", "ann"), signed_in("reviewer", "bob")
    for reviewer in (ann, bob):
        reviewer.submit(gap_url(), WRAPPED)
    anns, bobs = (f"/fixes/proposals/{each.pk}/reject/" for each in Proposal.objects.all())

    assert ann.submit(bobs).status_code == 404
    ann.submit(anns)
    admin.submit(bobs)

    assert "Waiting for an editor" not in admin.read("/fixes/")
    assert written() == []


def test_a_proposal_dies_with_its_conversation(searching, api, admin, signed_in):
    ask(searching, ["Canoes for Zelda?"])
    signed_in("reviewer").submit(
        answer_url(), question="Canoes for Zelda?", answer="No.", vouched=1
    )
    assert "Proposed by" in admin.read("/fixes/")

    ok(api.delete(f"{searching.path}/conversations/c0"))

    assert "Zelda" not in admin.read("/fixes/")
    run_jobs()
    assert not Proposal.objects.exists()


@pytest.mark.database_independent
def test_an_answer_goes_among_the_help_pages_and_not_the_products(unhelped, api, admin):
    add_documents(api, PRODUCTS, index="products")
    unhelped.publish(tools=[{**search_tool("products"), "name": "products"}, search_tool()])

    admin.submit(gap_url(), WRAPPED)

    assert Document.objects.get(source="written").index.name == "shop"
