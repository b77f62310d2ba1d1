"""A name that was made from users' words lasts no longer than they do."""

from django.db.models import QuerySet

from conversations.models import Conversation, Message
from conversations.models.topic import UNNAMED, Topic
from conversations.outcomes.topics import phrases
from conversations.outcomes.topics.models import Question

SAMPLE, _HANDFUL = 60, 30


def questions_of(topic: Topic) -> QuerySet[Question]:
    """Those that may still be read, latest first."""
    rows = Question.objects.readable().filter(conversation__topic=topic)
    return rows.select_related("message", "conversation").order_by("-conversation__created_at")


def most_typical(topic: Topic) -> int | None:
    """The ID of the question that is most like its latest."""
    from agents.embedding.vectors import normalised, unpacked

    rows = questions_of(topic).values_list("pk", "space", "vector")[:SAMPLE]
    read = [row for row in rows if row[2]]
    read = [row for row in read if row[1] == read[0][1]]
    if not read:
        return None
    vectors = normalised(unpacked([vector for _, _, vector in read]))
    return int(read[(vectors @ vectors.mean(axis=0)).argmax()][0])


def keep_true(topic: Topic) -> None:
    """Call it while holding the topic's row. It does not save."""
    if topic.named_by == Topic.Namer.PERSON:
        return
    # A name from the first handful of questions is thought over once there are many more.
    outgrown = topic.basis < _HANDFUL and topic.conversations >= 3 * topic.basis
    outgrown &= topic.named_by == Topic.Namer.WORDS
    is_whole = questions_of(topic).filter(in_name=True).count() == topic.basis
    if is_whole and topic.name != UNNAMED and not outgrown:
        return
    sample = list(questions_of(topic)[:SAMPLE])
    asked = [(q.conversation.user_id or f"#{q.pk}", q.message.text) for q in sample]
    if (
        outgrown
        or topic.named_by == Topic.Namer.MODEL
        or not phrases.still_shared(topic.name, asked)
    ):
        others = Topic.objects.filter(agent=topic.agent_id).exclude(pk=topic.pk)
        latest = Conversation.objects.filter(agent=topic.agent_id).order_by("-created_at")[:300]
        elsewhere = Question.objects.filter(conversation__in=latest).exclude(
            conversation__topic=topic
        )
        texts = [Message(parts=p).text for p in elsewhere.values_list("message__parts", flat=True)]
        topic.name = (
            phrases.name(asked, texts, set(others.values_list("name", flat=True))) or UNNAMED
        )
    rest_on(topic, sample, Topic.Namer.WORDS)


def rest_on(topic: Topic, sample: list[Question], namer: str) -> None:
    own = Question.objects.filter(in_name=True, conversation__topic=topic)
    Question.objects.filter(pk__in=list(own.values_list("pk", flat=True))).update(in_name=False)
    Question.objects.filter(pk__in=[question.pk for question in sample]).update(in_name=True)
    topic.basis, topic.named_by = len(sample), namer
