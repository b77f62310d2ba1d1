"""A question joins the topic that it is like. Those that join none may together make a new one.

Topics that were made from few questions are put right as more arrive. An agent with few enough
questions has them all grouped afresh, and a larger agent has its alike topics merged.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING
from uuid import UUID

from django.db import transaction
from django.db.models import Max, QuerySet

from conversations.models.topic import Topic
from conversations.outcomes.topics import moving
from conversations.outcomes.topics.models import Question
from conversations.outcomes.topics.questions import Spaces
from dashboard.jobs.models import Job
from dashboard.storage.batches import give_way

if TYPE_CHECKING:
    from agents.embedding.vectors import Vectors
    from conversations.outcomes.topics.clusters import Cut

MAX_TOPICS = 300
LEAST = 3
# The strictest cuts: no agent's questions need be more alike than this to share a topic.
BY_MEANING, BY_WORDS = 0.48, 0.3
# Linkage takes memory by the square of this.
AT_ONCE = 1500
# A topic is known by so many of its latest questions.
EXAMPLES = 100
# An agent with no more questions than this is regrouped, whenever such a share of them is new.
_REGROUPED_UP_TO, _NEW_SHARE = 2 * AT_ONCE, 0.1


def group(job: Job, agent_id: UUID | None) -> None:
    spaces = Spaces.now()
    both = [spaces.of_meaning, spaces.of_words]
    new = Question.objects.readable().filter(like=None, compared=False, space__in=both)
    unfitted = Topic.objects.filter(regrouped_at_question=None)
    if agent_id:
        new, unfitted = new.filter(agent_id=agent_id), unfitted.filter(agent=agent_id)
    owners = set(unfitted.values_list("agent", flat=True))
    due = {(owner, space) for owner in owners for space in both}
    for owner, space in sorted(due.union(new.values_list("agent_id", "space").distinct())):
        _Grouping(job, owner, space, spaces).run()
    unfitted.filter(agent__in=owners).update(regrouped_at_question=0)


class _Grouping:
    def __init__(self, job: Job, agent_id: UUID, space: str, spaces: Spaces) -> None:
        self.job, self.agent_id = job, agent_id
        self.embedder = spaces.embedder if space == spaces.of_meaning else None
        self.topics = Topic.objects.filter(agent=agent_id)
        questions = Question.objects.readable().filter(space=space).order_by("-pk")
        self.loose = questions.filter(agent_id=agent_id, like=None)
        self.placed = questions.exclude(like=None)
        self.means: dict[int, Vectors] = {}

    def run(self) -> None:
        topic_ids = list(self.topics.values_list("pk", flat=True))
        ids: list[int] = []
        for rows in (self.loose, self.placed.filter(like__in=topic_ids)):
            ids += rows.order_by().values_list("pk", flat=True)[: _REGROUPED_UP_TO + 1]
        is_small = len(ids) <= _REGROUPED_UP_TO
        if not ids:
            return
        if is_small and self._has_grown(ids):
            self._regroup(ids)
            return
        cut = self._know(topic_ids)
        self._place_the_new(cut)
        if not is_small:
            self._merge_the_alike(cut)

    def _cut(self, vectors: "Vectors") -> "Cut":
        from conversations.outcomes.topics.clusters import Cut

        strictest = Cut(BY_MEANING, self.embedder.unrelated) if self.embedder else Cut(BY_WORDS, 0)
        return strictest.fitted(vectors, LEAST)

    def _know(self, topic_ids: list[int]) -> "Cut":
        """Reads the topics' means. The cut goes by their examples, so no one busy topic sways it."""
        import numpy as np

        examples = [_vectors(self.loose.filter(compared=False)[: AT_ONCE // 2])[1]]
        for pk in topic_ids:
            ids, vectors = _vectors(self.placed.filter(like=pk)[:EXAMPLES])
            if ids:
                self.means[pk] = vectors.mean(axis=0)
                examples.append(vectors[::3].copy())
        return self._cut(np.concatenate([each for each in examples if each.size] or examples))

    def _place_the_new(self, cut: "Cut") -> None:
        while True:
            new, vectors = _vectors(self.loose.filter(compared=False)[:AT_ONCE])
            if not new:
                return
            if self._join(new, vectors, cut):
                # Those that were left over before may have found their like among these.
                pool = self.loose.filter(pk__in=new) | self.loose.filter(pk__in=self._left_over())
                ids, vectors = _vectors(pool)
                for members in cut.groups(vectors, LEAST):
                    if made := self._make([ids[n] for n in members]):
                        self.means[made] = vectors[members].mean(axis=0)
            Question.objects.filter(pk__in=new).update(compared=True)
            self.job.checkpoint()
            give_way()

    def _left_over(self) -> list[int]:
        return list(self.loose.filter(compared=True).values_list("pk", flat=True)[:AT_ONCE])

    def _join(self, ids: Sequence[int], vectors: "Vectors", cut: "Cut") -> int:
        """Returns how many joined no topic."""
        from conversations.outcomes.topics import clusters

        topics, joining = list(self.means), defaultdict(list)
        for pk, found in zip(
            ids, clusters.nearest(vectors, [*self.means.values()], cut.cosine), strict=True
        ):
            if found is not None:
                joining[topics[found]].append(pk)
        for topic_id, members in joining.items():
            moving.put(members, topic_id)
        return len(ids) - sum(map(len, joining.values()))

    @transaction.atomic
    def _make(self, ids: list[int]) -> int | None:
        if self.topics.filter(merged_into=None).count() >= MAX_TOPICS:
            return None
        topic = Topic.objects.create(agent_id=self.agent_id, regrouped_at_question=0)
        moving.put(ids, topic.pk)
        self.job.count(topics=1)
        return topic.pk

    def _has_grown(self, ids: list[int]) -> bool:
        own = self.topics.filter(pk__in=Question.objects.filter(pk__in=ids).values("like"))
        last = own.aggregate(last=Max("regrouped_at_question"))["last"] or 0
        return sum(pk > last for pk in ids) >= _NEW_SHARE * len(ids)

    def _regroup(self, question_ids: list[int]) -> None:
        """Each topic follows most of its questions, so its ID goes on meaning the same thing."""
        questions = Question.objects.filter(pk__in=question_ids).order_by("pk")
        before = dict(questions.values_list("pk", "like"))
        ids, vectors = _vectors(questions)
        cut, fixed = self._cut(vectors), moving.fixed_topics(self.agent_id)
        groups = [[ids[n] for n in members] for members in _afresh(vectors, cut)]
        sizes, followed = Counter(before.values()), set()
        shares = [Counter(filter(None, map(before.get, members))) for members in groups]
        # A topic's home is the group that has the most of it, unless most of it is in no group.
        grouped = sum(shares, Counter())
        home = {
            topic: max(shares, key=lambda share: share[topic])
            for topic in grouped
            if 2 * grouped[topic] > sizes[topic]
        }
        merges = []
        for members, share in zip(groups, shares, strict=True):
            ranked = [topic for topic, _ in share.most_common()]
            at_home = [topic for topic in ranked if home.get(topic) is share]
            heirs = [t for t in ranked if t in fixed and (t in at_home or t == ranked[0])] + at_home
            free = [pk for pk in members if before[pk] not in fixed]
            if heirs:
                moving.put([pk for pk in free if before[pk] not in at_home], heirs[0])
                merges += [(t, heirs[0]) for t in at_home if t != heirs[0] and t not in fixed]
                followed.add(heirs[0])
            elif len(free) >= LEAST and (made := self._make(free)):
                followed.add(made)
            give_way()
        for topic, into in merges:
            moving.absorb(topic, into)
            self.job.checkpoint()
        questions.filter(compared=False).update(compared=True)
        self.topics.filter(pk__in=followed).update(regrouped_at_question=max(question_ids))
        self.job.checkpoint()

    def _merge_the_alike(self, cut: "Cut") -> None:
        import numpy as np

        from conversations.outcomes.topics import clusters

        standing = self.topics.filter(pk__in=self.means, merged_into=None)
        ids = list(standing.values_list("pk", flat=True))
        for members in clusters.among(np.array([self.means[pk] for pk in ids]), cut.cosine, 2):
            fixed = moving.fixed_topics(self.agent_id)
            into, *others = sorted((ids[n] for n in members), key=lambda pk: pk not in fixed)
            for topic in set(others) - fixed:
                moving.absorb(topic, into)
                self.job.checkpoint()


def _afresh(vectors: "Vectors", cut: "Cut") -> list[list[int]]:
    """Groups, which the questions that were left out may then join."""
    from conversations.outcomes.topics import clusters

    groups = cut.groups(vectors, LEAST)
    left = sorted(set(range(len(vectors))).difference(*groups))
    means = [vectors[members].mean(axis=0) for members in groups]
    for n, found in zip(left, clusters.nearest(vectors[left], means, cut.cosine), strict=True):
        if found is not None:
            groups[found].append(n)
    return groups


def _vectors(questions: QuerySet[Question]) -> tuple[list[int], "Vectors"]:
    from agents.embedding.vectors import normalised, unpacked

    rows = list(questions.values_list("pk", "vector"))
    return [pk for pk, _ in rows], normalised(unpacked([vector for _, vector in rows]))
