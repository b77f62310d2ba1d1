"""The one page on which a gap is read, answered and rehearsed."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.forms import BaseForm
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from agents.drafts import changes, readiness
from agents.knowledge import sources, writing
from agents.knowledge.forms import DocumentForm
from agents.knowledge.models import Document, Index
from conversations.answering.turns import side_calls
from conversations.desk.inbox.finding import find
from conversations.improving.fixes import agent_indices, cases, diagnosis, fixing, wording
from conversations.improving.fixes.cases import Case
from conversations.improving.fixes.forms import AnswerForm, CorrectionForm
from conversations.improving.fixes.models import ENOUGH, Cause, Fix, Proposal
from conversations.improving.rehearsals import report
from conversations.improving.rehearsals.models import SheetQuestion
from conversations.improving.rehearsals.sheet import rows, runs
from conversations.models import Message
from conversations.models.topic import Topic
from conversations.outcomes.topics import listing
from conversations.records import transcripts
from dashboard.app_settings import retention as retention_settings
from dashboard.errors import Conflict, Forbidden, NotFound, Refusal
from dashboard.language.text import counted
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, posted, render_form, show_refusal, whole_number

_GONE = "This document has been deleted, or the agent no longer searches it."


def _of_topic(pk: int) -> Case:
    return Case.of(get_object_or_404(listing.topics(), pk=pk))


def _of_answer(pk: int) -> Case:
    answer = get_object_or_404(Message, pk=pk, role="assistant")
    answer.conversation = find(answer.conversation_id)
    if not transcripts.readable([answer], retention_settings.current()):
        raise Http404
    return Case.of(answer)


def _of_fix(pk: int) -> tuple[Fix, Case]:
    fix = get_object_or_404(Fix, pk=pk)
    return fix, _of_topic(fix.topic_id) if fix.topic_id else _of_answer(fix.answer_id or 0)


@requires(Can.READ_CONVERSATIONS)
def gap(request: PageRequest, pk: int) -> HttpResponse:
    if into := get_object_or_404(Topic, pk=pk).merged_into_id:
        # 307 takes along an answer that was being written while the topic was merged.
        url = f"{reverse('fixes:gap', args=[into])}?{request.GET.urlencode()}".rstrip("?")
        return redirect(url, preserve_request=True)
    return _case(request, _of_topic(pk))


@requires(Can.READ_CONVERSATIONS)
def of_answer(request: PageRequest, pk: int) -> HttpResponse:
    return _case(request, _of_answer(pk))


@requires(Can.READ_CONVERSATIONS)
def of_question(request: PageRequest, pk: int) -> HttpResponse:
    kept = SheetQuestion.objects.visible(retention_settings.current())
    for row in rows.rows_of(kept.filter(pk=pk, agent__deleted_at=None)):
        return _case(request, Case(row.question.agent, row=row))
    raise Http404


def _case(request: PageRequest, case: Case) -> HttpResponse:
    if "dismissed" in request.POST and not case.row:
        return _dismiss(request, case)
    if "questions" in request.POST:
        return _add_questions(request, case)
    if "edit" in request.GET:
        may_edit = request.user.can(Can.EDIT_AGENTS)
        return _edit(request, case) if may_edit else _propose_correction(request, case)
    return _write(request, case)


def _dismiss(request: PageRequest, case: Case) -> HttpResponse:
    diagnosis.keep(case.gap(), dismissed=(dismissed := request.POST["dismissed"] == "yes"))
    if dismissed:
        return done(request, reverse("fixes:next"), "Dismissed. You can bring it back.")
    return done(request, case.url, "It is back in Fix next.")


def _write(request: PageRequest, case: Case) -> HttpResponse:
    wanted = whole_number(request.GET.get("proposal"))
    proposal = case.proposals().filter(pk=wanted).first() if wanted else None
    if proposal and (corrected := _corrected_by(proposal, case)):
        return _review_correction(request, case, proposal, corrected.index_id)
    form = _answer_form(request, case, proposal)
    if "draft" in request.POST:
        return _draft(request, case, form, proposal)
    if form.is_valid():
        text, actor = [form.cleaned_data[n] for n in ("question", "answer")], request.user.email
        try:
            if not request.user.can(Can.EDIT_AGENTS):
                return _propose(request, case, form, form.taken)
            if wanted and not proposal:
                raise Conflict("This proposal has been approved, rejected or deleted meanwhile.")
            if "revision" in request.POST:  # It was opened as a correction.
                raise Conflict("Nothing is saved, because the document has gone meanwhile.")
            return _saved(request, case, fixing.write(case, *text, actor=actor, proposal=proposal))
        except Refusal as refusal:
            show_refusal(form, refusal)
    return _page(request, case, form, proposal=proposal)


def _answer_form(request: PageRequest, case: Case, proposal: Proposal | None) -> AnswerForm:
    if proposal:
        initial = {"question": proposal.question, "answer": proposal.answer}
    elif case.row and not case.is_one_users:
        initial = {"question": case.row.question.text}
    elif case.topic:
        initial = {"question": wording.shared_question(case.topic)}
    else:
        initial = {"question": wording.own_question(case), "answer": wording.own_reply(case)}
    has_words = case.misses or (case.answer and case.answer.author)
    their_words = bool(case.is_one_users and has_words and not proposal)
    index = agent_indices.best_index(case.agent, case.gap().index_id)
    proposes = not request.user.can(Can.EDIT_AGENTS)
    return AnswerForm(
        posted(request), index, initial, their_words=their_words, may_correct=proposes
    )


def _propose(
    request: PageRequest, case: Case, form: BaseForm, corrects: Document | None
) -> HttpResponse:
    if retention_settings.current().private:
        raise Conflict("Privacy mode keeps no proposals. Ask an editor to write this answer.")
    question, answer = form.cleaned_data["question"], form.cleaned_data["answer"]
    made = fixing.propose(case, question, answer, actor=request.user.email, corrects=corrects)
    what = "Proposed as a correction of what is written" if corrects else "Proposed"
    return done(request, made.get_absolute_url(), f"{what}. An editor will see that it waits.")


def _draft(
    request: PageRequest, case: Case, form: AnswerForm, proposal: Proposal | None
) -> HttpResponse:
    """Fills the form in. Nothing is saved until a person sends it."""
    form.fields["answer"].required = False
    form.fields.pop("vouched", None)
    if not form.is_valid():
        return _page(request, case, form, proposal=proposal)
    try:
        drafted = wording.draft(case, form.cleaned_data["question"], form.cleaned_data["answer"])
    except Refusal as refusal:
        show_refusal(form, refusal)
        return _page(request, case, form, proposal=proposal)
    initial = {"question": form.cleaned_data["question"], "answer": drafted.text.strip()}
    reworded = "question" in form.changed_data and not form.initial.get("answer")
    their_words = case.is_one_users and not proposal and not reworded
    filled = AnswerForm(None, form.index, dict(form.initial), their_words=their_words)
    filled.initial = initial
    return _page(request, case, filled, proposal=proposal, drafted=drafted)


@contextmanager
def _holding(request: PageRequest, index_id: int | None) -> Iterator[None]:
    """The index's writers take turns, so nothing is saved between a comparison and this save."""
    with transaction.atomic() if request.POST else nullcontext():
        if request.POST:
            list(Index.objects.select_for_update(no_key=True).filter(pk=index_id or 0))
        yield


def _named(key: str) -> tuple[int | None, str]:
    index_id, _, object_id = key.partition(":")
    return whole_number(index_id), object_id


def _add_questions(request: PageRequest, case: Case) -> HttpResponse:
    if not request.user.can(Can.EDIT_AGENTS):
        raise Forbidden("Only an editor can change what a document is found by.")
    index_id, object_id = _named(request.POST["questions"])
    with _holding(request, index_id):
        if not (document := agent_indices.searched_document(case.agent, index_id, object_id)):
            raise NotFound(_GONE)
        # What a user has erased since the page was opened is no longer offered.
        offered = wording.phrasings_for(case, document)
        if not (chosen := [each for each in offered if each in request.POST.getlist("asked")]):
            raise Refusal("Tick at least one question. If you did, it is no longer kept.")
        fix = fixing.add_questions(case, document, chosen, actor=request.user.email)
    added = counted(len(chosen), "more question")
    return _saved(request, case, fix, f"The document is now found by {added}.")


def _edit(request: PageRequest, case: Case) -> HttpResponse:
    index_id, object_id = _named(request.GET["edit"])
    with _holding(request, index_id):
        if not (document := agent_indices.searched_document(case.agent, index_id, object_id)):
            raise NotFound(_GONE)
        form, actor = DocumentForm(posted(request), document), request.user.email
        fix = (
            fixing.edit(case, document.index, form.edited, actor=actor) if form.is_valid() else None
        )
    if fix:
        return _saved(request, case, fix, "The document is saved.")
    return _page(request, case, form, editing=document, source=sources.of(document))


def _may_open(request: PageRequest, case: Case, document: Document) -> bool:
    """Reviewers cannot open Knowledge, so they get only what the agent may show any user."""
    return (
        request.user.can(Can.EDIT_AGENTS) or agent_indices.reach(case.agent, document) != "hidden"
    )


def _propose_correction(request: PageRequest, case: Case) -> HttpResponse:
    document = agent_indices.searched_document(case.agent, *_named(request.GET["edit"]))
    if not (document and _may_open(request, case, document)):
        raise NotFound(_GONE)
    form = CorrectionForm(posted(request), document)
    if form.is_valid():
        try:
            return _propose(request, case, form, document)
        except Refusal as refusal:
            show_refusal(form, refusal)
    return _page(request, case, form, corrected=document)


def _corrected_by(proposal: Proposal, case: Case) -> Document | None:
    """The document that it names, or else an answer that has been written to its question since."""
    named = agent_indices.searched_document(case.agent, proposal.index_id, proposal.object_id)
    index = None if named else agent_indices.best_index(case.agent, case.gap().index_id)
    return writing.answer_to(index, proposal.question) if index else named


def _review_correction(
    request: PageRequest, case: Case, proposal: Proposal, index_id: int
) -> HttpResponse:
    fix, actor = None, request.user.email
    with _holding(request, index_id):
        # Read again, now that nobody else can save it.
        if not (document := _corrected_by(proposal, case)):
            raise NotFound(_GONE)
        form = CorrectionForm(posted(request), document, proposal)
        if request.user.can(Can.EDIT_AGENTS) and form.is_valid():
            fix = fixing.edit(case, document.index, form.edited, actor=actor, proposal=proposal)
    if fix:
        return _saved(request, case, fix, "The correction is saved.")
    shown: dict[str, object] = {"corrected": document, "source": sources.of(document)}
    if _may_open(request, case, document):
        now = f"{form.stored['question']}\n\n{form.stored['answer']}"
        shown["sides"] = report.side_by_side(now, f"{proposal.question}\n\n{proposal.answer}")
    return _page(request, case, form, proposal=proposal, **shown)


def _saved(request: PageRequest, case: Case, fix: Fix, toast: str = "") -> HttpResponse:
    if case.row:
        with suppress(Refusal):  # The sheet says that the knowledge has changed since its answer.
            runs.start(case.agent, [case.row.question], actor=request.user.email)
        return done(request, case.row.question.get_absolute_url(), toast or "The answer is saved.")
    with suppress(Refusal):  # The page says why there is no rehearsal.
        fixing.rehearse(fix, case, actor=request.user.email)
    # Fix next shows the stored diagnosis of the answer's topic, which this may have outdated.
    if case.answer and (topic := case.answer.conversation.topic_id):
        for each in listing.topics(case.agent).filter(pk=topic):
            diagnosis.current(Case.of(each))
    return done(request, case.url, toast)


def _page(request: PageRequest, case: Case, form: BaseForm, **more: Any) -> HttpResponse:
    found, fix = diagnosis.current(case), case.fix()
    listing.read_typical([case.topic])
    is_writing = bool(form.is_bound or "write" in request.GET or any(more.values()))
    nearest = found.document()
    context = {
        "case": case,
        "gap": found,
        "nearest": nearest,
        "phrasings": wording.phrasings_for(case, nearest)
        if nearest and (is_writing or not fix)
        else {},
        "was_missed": found.cause in {Cause.MISSING, Cause.NOT_FOUND},
        "is_newer": nearest and all(m.answer.created_at < nearest.updated_at for m in case.misses),
        "cited": [each for each in case.cited() if each != nearest],
        "lost": None if fix else case.fixes().first(),
        "index": agent_indices.best_index(case.agent, found.index_id),
        "proposals": [each for each in case.proposals() if each != more.get("proposal")],
        "has_a_model": side_calls.has_a_model(case.agent),
        "rehearsed": min(len(case.misses), fixing.REHEARSED),
        "enough": ENOUGH,
        **(_result(fix, case) if fix and not is_writing else {}),
    }
    return render_form(request, "fixes/case.html", form, **context, **more)


def _result(fix: Fix, case: Case) -> dict[str, Any]:
    document, replays = fix.document(), fixing.replayed(fix)
    job = fix.rehearsal.job if fix.rehearsal else None
    costs = [replay.trial.cost for replay in replays if replay.trial.cost is not None]
    return {
        "case": case,
        "fix": fix,
        "fresh": fix.created_at > timezone.now() - timedelta(days=1),
        "document": document,
        "reach": agent_indices.reach(case.agent, document),
        "replays": replays,
        "using": sum(replay.uses_it for replay in replays),
        "job": job,
        "busy": bool(job and not job.finished_at),
        "cost": sum(costs) if costs else None,
        "unpublished": changes.unpublished(case.agent),
        "problems": [] if replays else readiness.problems_at_publishing(case.agent),
    }


@requires(Can.READ_CONVERSATIONS)
def rehearsal(request: PageRequest, pk: int) -> HttpResponse:
    return render(request, "fixes/_rehearsal.html", _result(*_of_fix(pk)))


@requires(Can.EDIT_AGENTS)
@require_POST
def rehearse(request: PageRequest, pk: int) -> HttpResponse:
    fix, case = _of_fix(pk)
    fixing.rehearse(fix, case, actor=request.user.email)
    return done(request, case.url)


@requires(Can.WRITE_CHECKS)
@require_POST
def keep_check(request: PageRequest, pk: int) -> HttpResponse:
    fix, case = _of_fix(pk)
    fixing.keep_as_check(fix)
    return done(request, case.url, "The check is saved.")


@requires(Can.READ_CONVERSATIONS)
@require_POST
def reject(request: PageRequest, pk: int) -> HttpResponse:
    """A reviewer may withdraw their own."""
    own = {} if request.user.can(Can.EDIT_AGENTS) else {"author": request.user.email}
    proposal = get_object_or_404(cases.proposals(), pk=pk, **own)
    url = proposal.get_absolute_url().partition("?")[0]
    proposal.delete()
    return done(request, url, "The proposal is deleted.")
