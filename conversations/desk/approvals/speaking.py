"""The job in which an agent tells its users what the team decided, each in a turn of its own."""

from contextlib import suppress

from django.db import transaction

from agents.config import translating
from agents.engine.messages import ChatMessage, StepStart, Text, dump_parts
from conversations.answering.actions import showing, states
from conversations.answering.actions.models import Action, State
from conversations.answering.channel import Channel
from conversations.answering.turns import threads, unattended
from conversations.answering.turns.request import TurnRequest
from conversations.channels.email import sending
from conversations.desk.approvals import telling
from conversations.models import Message, Status, Traffic
from conversations.records import summaries
from conversations.records.search import index
from dashboard.app_settings import retention
from dashboard.errors import Refusal
from dashboard.jobs.models import Job

CHANNEL = Channel(traffic=Traffic.LIVE, history="server")
_TASK = (
    "The user has not written anything new. The record of actions has news for them, marked "
    "`is_news`. Tell them briefly what happened, in the language of the conversation. "
    "Say no more than the record does."
)
_PROMPT = "(The user is waiting for the news.)"


def run(job: Job) -> None:
    Job.objects.filter(kind=telling.KIND).exclude(finished_at=None).delete()
    for action in telling.due().select_related("agent", "conversation"):
        if _tell(action, job):
            sending.of_an_action(action)
            states.change(action, [State(action.state)], untold=False)
            job.checkpoint(1)


def _tell(action: Action, job: Job) -> bool:
    """False while an earlier try may still be writing, or if people have just got the conversation."""
    conversation, definition = action.conversation, telling.definition_for(action)
    is_stored = not retention.current().private
    if not (is_stored and conversation and conversation.has_a_user_here and definition):
        return True
    name = action.news_id
    if conversation.messages.filter(external_id=name, status=Status.STREAMING).exists():
        return False
    request = TurnRequest(
        CHANNEL,
        action.agent,
        definition,
        [ChatMessage(id=name, role="user", parts=[Text(text=_PROMPT)])],
        conversation_id=conversation.external_id,
        user_id=conversation.user_id,
        use_cache=False,
        use_memory=False,
        task=_TASK,
        unprompted=True,
    )
    with suppress(Refusal):
        unattended.answer(request, job)
    with suppress(threads.NotNow):
        _say_plainly(action, request)
    is_said = conversation.messages.filter(external_id=name, replaced=False).exists()
    return is_said or telling.due().filter(pk=action.pk).exists()


@transaction.atomic
def _say_plainly(action: Action, request: TurnRequest) -> None:
    """If the model failed, or the budget is used up, the user is still told."""
    conversation = threads.reopen(request, retention.current()).named
    assert conversation is not None
    config = translating.config_in(request.definition.options, conversation.language or "")
    text = showing.in_one_line(config.chat.words, action)
    message = Message.objects.create(
        conversation=conversation,
        external_id=request.messages[-1].id,
        role="assistant",
        unprompted=True,
        parts=dump_parts([StepStart(), Text(text=text)]),
    )
    index.add([message])
    summaries.refresh(conversation.pk, last_message_at=message.created_at)
