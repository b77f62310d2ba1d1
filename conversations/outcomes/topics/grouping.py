"""A question joins the topic that it is like. Those that join none may together make a new one.

A topic is never regrouped, so its ID and its name hold from run to run.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from conversations.models import Conversation
from conversations.models.topic import Topic
from conversations.outcomes.topics import upkeep
from conversations.outcomes.topics.models import Question
from conversations.outcomes.topics.questions import Spaces
from dashboard.jobs.models import Job
from dashboard.storage.batches import give_way

if TYPE_CHECKING:
    from agents.embedding.vectors import Vectors

MAX_TOPICS = 300
LEAST = 3
# How alike a topic's questions are on average, at least.
BY_MEANING, BY_WORDS = 0.48, 0.3
# Linkage takes memory by the square of this.
AT_ONCE = 1500
# A topic is known by so many of its latest questions.
EXAMPLES = 100


def group(job: Job, agent_id: UUID | None) -> None:
    spaces = Spaces.now()
    loose = Question.objects.readable().filter(
        like=None, space__in=[spaces.of_meaning, spaces.of_words]
    )
    loose = loose.filter(agent_id=agent_id) if agent_id else loose
    for owner, space in list(
        loose.filter(compared=False).values_list("agent_id", "space").distinct()
    ):
        by_meaning = spaces.embedder if space == spaces.of_meaning else None
        _Grouping(
            job, owner, space, by_meaning.cosine(BY_MEANING) if by_meaning else BY_WORDS
        ).run()


class _Grouping:
    def __init__(self, job: Job, agent_id: UUID, space: str, cosine: float) -> None:
        self.job, self.agent_id, self.cosine = job, agent_id, cosine
        questions = Question.objects.readable().filter(space=space).order_by("-pk")
        self.loose = questions.filter(agent_id=agent_id, like=None)
        self.means: dict[int, Vectors] = {}
        for pk in Topic.objects.filter(agent=agent_id).values_list("pk", flat=True):
            ids, vectors = _vectors(questions.filter(like=pk)[:EXAMPLES])
            if ids:
                self.means[pk] = vectors.mean(axis=0)

    def run(self) -> None:
        from conversations.outcomes.topics import clusters

        while True:
            new, vectors = _vectors(self.loose.filter(compared=False)[:AT_ONCE])
            if not new:
                return
            if self._join(new, vectors):
                # Those that were left over before may have found their like among these.
                pool = self.loose.filter(pk__in=new) | self.loose.filter(pk__in=self._left_over())
                ids, vectors = _vectors(pool)
                room = (
                    MAX_TOPICS - Topic.objects.filter(agent=self.agent_id, merged_into=None).count()
                )
                for members in clusters.among(vectors, self.cosine, LEAST)[: max(room, 0)]:
                    self._make([ids[n] for n in members], vectors[members])
            Question.objects.filter(pk__in=new).update(compared=True)
            self.job.checkpoint()
            give_way()

    def _left_over(self) -> list[int]:
        return list(self.loose.filter(compared=True).values_list("pk", flat=True)[:AT_ONCE])

    def _join(self, ids: Sequence[int], vectors: "Vectors") -> int:
        """Returns how many joined no topic."""
        from conversations.outcomes.topics import clusters

        topics, joining = list(self.means), defaultdict(list)
        for pk, found in zip(
            ids, clusters.nearest(vectors, [*self.means.values()], self.cosine), strict=True
        ):
            if found is not None:
                joining[topics[found]].append(pk)
        for topic_id, members in joining.items():
            _put(members, topic_id)
        return len(ids) - sum(map(len, joining.values()))

    def _make(self, ids: list[int], vectors: "Vectors") -> None:
        with transaction.atomic():
            topic = Topic.objects.create(agent_id=self.agent_id)
            _put(ids, topic.pk)
        self.means[topic.pk] = vectors.mean(axis=0)
        self.job.count(topics=1)


def _vectors(questions: QuerySet[Question]) -> tuple[list[int], "Vectors"]:
    from agents.embedding.vectors import normalised, unpacked

    rows = list(questions.values_list("pk", "vector"))
    return [pk for pk, _ in rows], normalised(unpacked([vector for _, vector in rows]))


@transaction.atomic
def _put(question_ids: Sequence[int], topic_id: int) -> None:
    questions = Question.objects.filter(pk__in=question_ids)
    # Everything locks conversations, then topics, then questions.
    asking = Conversation.objects.filter(pk__in=questions.values("conversation")).order_by("pk")
    held = list(asking.select_for_update(no_key=True).values_list("pk", flat=True))
    if topic := Topic.objects.select_for_update().filter(pk=topic_id).first():
        shown = topic.merged_into_id or topic.pk
        upkeep.mark([shown])
        questions.update(like=topic)
        Conversation.objects.filter(pk__in=held).update(topic=shown)
