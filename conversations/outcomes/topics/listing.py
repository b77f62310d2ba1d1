"""The topics that may be shown, and some of their questions."""

from collections.abc import Iterable

from django.db.models import QuerySet

from agents.models import Agent
from conversations.models import Message
from conversations.models.topic import Topic
from conversations.outcomes.topics import naming, upkeep
from conversations.outcomes.topics.models import Question
from dashboard.app_settings import retention as retention_settings
from dashboard.language.small_talk import without_greeting

# After a small deletion, so many conversations are counted again while the reader waits.
_AT_ONCE = 5000


def topics(agent: Agent | None = None) -> QuerySet[Topic]:
    """Largest first. None in privacy mode, even before the sweep has removed them."""
    if retention_settings.current().private:
        return Topic.objects.none()
    standing = Topic.objects.standing().filter(agent__deleted_at=None)
    standing = standing.filter(agent=agent) if agent else standing
    shaken = dict(standing.filter(at_risk=True).values_list("pk", "conversations"))
    for pk in shaken if sum(shaken.values()) <= _AT_ONCE else ():
        upkeep.recount(pk)
    return standing.select_related("agent")


def read_typical(shown: Iterable[Topic | None]) -> None:
    """Sets each one's `typical_text`, with one query."""
    wanted = [
        (topic, topic.typical_question) for topic in shown if topic and topic.typical_question
    ]
    questions = Question.objects.readable().filter(pk__in=[pk for _, pk in wanted])
    parts = dict(questions.values_list("pk", "message__parts"))
    for topic, pk in wanted:
        topic.typical_text = without_greeting(Message(parts=parts.get(pk, [])).text)


def examples(topic: Topic, count: int, resolutions: tuple[str, ...] = ()) -> list[Question]:
    """The latest that differ in their words."""
    questions = naming.questions_of(topic).defer("vector")
    if resolutions:
        questions = questions.filter(conversation__resolution__in=resolutions)
    different: dict[str, Question] = {}
    for question in questions[: count * 6]:
        different.setdefault(" ".join(question.message.text.casefold().split()), question)
    return list(different.values())[:count]
