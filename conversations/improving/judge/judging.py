"""The job in which an agent's model judges a share of its finished conversations."""

from collections.abc import Iterator
from datetime import timedelta
from time import monotonic

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from agents.engine.answer import Answer
from agents.models import Agent
from agents.providers.failures import ProviderFailure
from conversations.answering.turns import side_calls
from conversations.improving.judge import verdicts
from conversations.improving.judge.models import Judgement
from conversations.models import Analysis, Conversation
from conversations.outcomes.insights.budgets import OverBudget
from conversations.outcomes.resolution import assessing
from conversations.outcomes.topics import upkeep
from conversations.records import transcripts
from dashboard.app_settings import retention as retention_settings
from dashboard.errors import Refusal
from dashboard.jobs import running
from dashboard.jobs.models import Job

KIND = "judge"
TITLE = "Judge conversations"
# What the budget has no room for within this time is not judged, so no backlog builds up.
WITHIN = timedelta(days=1)
# After so long it queues again, behind whatever else is waiting.
SECONDS_A_RUN = 30


def _due() -> Iterator[tuple[Agent, QuerySet[Conversation]]]:
    """A share of what a version with the judge on has answered, so turning it on leaves the past alone.

    It also reads what has been spot-checked, so that it can be measured against those verdicts.
    """
    retention = retention_settings.current()
    judged = Agent.objects.filter(live_version__config__judge__enabled=True)
    for agent in [] if retention.private else judged.select_related("live_version__provider"):
        assert agent.live_version
        if not side_calls.has_a_model(agent, users_words=True):
            continue
        versions = agent.versions.filter(config__judge__enabled=True)
        unjudged = Conversation.objects.visible(retention).filter(
            agent=agent,
            analysis=Analysis.DONE,
            created_at__gt=retention.content_cutoff,
            judgement=None,
        )
        recent = unjudged.live().filter(
            version__in=list(versions.values_list("number", flat=True)),
            last_message_at__gt=timezone.now() - WITHIN,
        )
        share = agent.live_version.options.judge.share / 100
        yield agent, recent.share(share).order_by("last_message_at")
        yield agent, unjudged.filter(correction__isnull=False, spot_check__isnull=False)


def start() -> None:
    """One runs at a time, and only the latest is listed."""
    if not running.unfinished(KIND) and any(rows.exists() for _, rows in _due()):
        _queue()


def _queue() -> None:
    running.start_again(KIND, TITLE, actor="Schedule")


def run(job: Job) -> None:
    deadline = monotonic() + SECONDS_A_RUN
    stopped = set()
    # One for each agent in turn. Asked afresh, so that turning the judge off stops it.
    while waiting := {
        agent: first for agent, rows in _due() if agent not in stopped and (first := rows.first())
    }:
        if monotonic() > deadline:
            _queue()
            return
        for agent, conversation in waiting.items():
            try:
                _judge(job, agent, conversation)
            except Refusal as refusal:
                stopped.add(agent)
                job.note_problem(f"“{agent}”: {_cause(refusal)}")
            job.checkpoint(1)


def _cause(refusal: Refusal) -> str:
    """A provider's own words may quote the conversation, and a budget's are meant for users."""
    if isinstance(refusal, OverBudget):
        return "Its budget has no room, so the rest wait."
    return "Its model failed." if isinstance(refusal, ProviderFailure) else refusal.message


def _judge(job: Job, agent: Agent, conversation: Conversation) -> None:
    assert agent.live_version
    criterion = agent.live_version.options.judge.criterion
    with transaction.atomic():
        if assessing.held(conversation.pk) is None:
            return
        messages = transcripts.messages_of(conversation, retention_settings.current())
        judgement, is_new = Judgement.objects.get_or_create(
            conversation=conversation,
            defaults={
                "read_from": min([conversation.created_at, *(m.created_at for m in messages)]),
                "read_upto": messages[-1].pk if messages else 0,
                "criterion": criterion,
            },
        )
    if not (is_new and any(message.text for message in messages)):
        return
    try:
        case = verdicts.case(criterion, messages)
        answer = side_calls.ask(agent, verdicts.INSTRUCTIONS, case, users_words=True)
    except Refusal as refusal:
        if not isinstance(refusal, ProviderFailure):
            judgement.delete()  # The model was never asked.
        raise
    job.count(judged=1, tokens=answer.input_tokens + answer.output_tokens)
    _record(judgement, answer)


@transaction.atomic
def _record(judgement: Judgement, answer: Answer) -> None:
    """Nothing is kept of a conversation that was erased, or lost its words, while the model read it."""
    conversation = assessing.held(judgement.conversation_id)
    if not (conversation and retention_settings.current().keeps_content(judgement.read_from)):
        return
    passed, reason = verdicts.read(answer.text)
    tokens = answer.input_tokens + answer.output_tokens
    row = Judgement.objects.filter(pk=judgement.pk)
    if (
        row.update(passed=passed, reason=reason, tokens=tokens, cost=answer.cost)
        and passed is False
    ):
        assessing.fell_short(conversation, judgement.read_upto)
        upkeep.mark([conversation.topic_id])
