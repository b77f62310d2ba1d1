"""What is being fixed: a topic, one answer or a sheet's question, and the turns that went wrong."""

import re
from dataclasses import dataclass
from functools import cached_property
from html import unescape
from typing import Self

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.html import strip_tags

from agents.engine.sources import MARKER
from agents.knowledge.models import Document
from agents.models import Agent
from conversations.improving.fixes import agent_indices
from conversations.improving.fixes.models import Fix, Gap, Proposal, first_in_place
from conversations.improving.rehearsals.sheet.rows import Row
from conversations.models import UNHELPED, Conversation, Message
from conversations.models.topic import Topic
from conversations.outcomes.resolution import wording
from conversations.outcomes.topics import naming
from conversations.outcomes.topics.models import Question
from conversations.records import transcripts
from dashboard.app_settings import retention as retention_settings
from dashboard.language import markdown

READ = 8
# In a large topic that seldom fails, looking further back would hold the page up.
_LOOKED_AT = 2000
_CITATION = re.compile(f" ?{MARKER.pattern}")


def text_of(answer: Message) -> str:
    """Without the marks that cite its sources. For one that failed, the reason."""
    return _CITATION.sub("", answer.text).strip() or answer.error


@dataclass(frozen=True)
class Miss:
    question: Message
    answer: Message
    transcript: list[Message]
    # What analysis made of the question, if it is the conversation's main one.
    noted: Question | None = None

    @property
    def said(self) -> str:
        """On one line, as the user read it."""
        shown = markdown.render(text_of(self.answer)[:2000])
        return " ".join(unescape(strip_tags(shown)).split())


def _only_calls_or_greets(said: Message) -> bool:
    return (
        said.is_a_button or wording.asks_for_a_person(said.text) or wording.asks_nothing(said.text)
    )


def proposals() -> QuerySet[Proposal]:
    return Proposal.objects.visible(retention_settings.current()).filter(agent__deleted_at=None)


def _unhelped(topic: Topic) -> QuerySet[Question]:
    questions = naming.questions_of(topic).filter(conversation__resolution__in=UNHELPED)
    if topic.conversations > _LOOKED_AT:
        started = (
            Conversation.objects.filter(topic=topic).counted().values_list("created_at", flat=True)
        )
        for oldest in started.order_by("-created_at")[_LOOKED_AT : _LOOKED_AT + 1]:
            questions = questions.filter(conversation__created_at__gte=oldest)
    return questions


def example_texts(topic: Topic, count: int) -> list[str]:
    rows = _unhelped(topic).values_list("message__parts", flat=True)[: count * 4]
    texts = [Message(parts=parts).text for parts in rows]
    return list({text.casefold(): text for text in texts}.values())[:count]


def unhelped_questions(topic: Topic, count: int) -> list[Question]:
    """The latest that differ in their words."""
    different: dict[str, Question] = {}
    for question in _unhelped(topic)[: count * 4]:
        different.setdefault(" ".join(question.message.text.casefold().split()), question)
    return list(different.values())[:count]


def misses_of(questions: list[Question]) -> list[Miss]:
    """Each question with the answer that it got."""
    conversations = [question.conversation for question in questions]
    messages = transcripts.by_conversation(conversations, retention_settings.current())
    found = []
    for question in questions:
        transcript = messages[question.conversation_id]
        later = (m for m in transcript if m.pk > question.message_id and not m.replaced)
        if answer := next((m for m in later if m.role == "assistant"), None):
            answer.conversation = question.conversation
            found.append(Miss(question.message, answer, transcript, question))
    return found


@dataclass(frozen=True)
class Case:
    agent: Agent
    topic: Topic | None = None
    answer: Message | None = None
    # A question on the agent's sheet, with the draft's answer to it.
    row: Row | None = None

    @classmethod
    def of(cls, subject: Topic | Message) -> Self:
        if isinstance(subject, Topic):
            return cls(subject.agent, topic=subject)
        return cls(subject.conversation.agent, answer=subject)

    @property
    def url(self) -> str:
        if self.row:
            return reverse("fixes:of_question", args=[self.row.question.pk])
        if self.answer:
            return reverse("fixes:of_answer", args=[self.answer.pk])
        return reverse("fixes:gap", args=[self.topic and self.topic.pk])

    @property
    def is_one_users(self) -> bool:
        """Whether its question is in one user's words, which may be personal."""
        return self.row.question.is_copied if self.row else self.answer is not None

    @cached_property
    def misses(self) -> list[Miss]:
        """The latest. None whose words are no longer kept."""
        if self.topic:
            return misses_of(unhelped_questions(self.topic, READ))
        if self.row:
            question = Message(parts=[{"type": "text", "text": self.row.question.text}])
            return [Miss(question, reply.message, []) for reply in self.row.answers[:1]]
        assert self.answer is not None
        transcript = transcripts.messages_of(self.answer.conversation, retention_settings.current())
        asked = [m for m in transcript if m.pk < self.answer.pk and m.role == "user"]
        # A person replies to the question, and not to the call for a person that came after it.
        while self.answer.author and len(asked) > 1 and _only_calls_or_greets(asked[-1]):
            asked.pop()
        if not (asked and asked[-1].text and self.answer.has_content):
            return []
        noted = Question.objects.filter(message=asked[-1]).first()
        return [Miss(asked[-1], self.answer, transcript, noted)]

    def cited(self) -> list[Document]:
        """The shared documents that its one answer cited."""
        answer = self.misses[0].answer if self.row and self.misses else self.answer
        if not (answer and (ids := [s.get("document_id") for s in answer.cited])):
            return []
        shared = Document.objects.filter(index__in=agent_indices.indices(self.agent), owner="")
        return list(shared.filter(object_id__in=ids).order_by("object_id"))

    def gap(self) -> Gap:
        """Stored or not. That of a sheet's question never is."""
        if self.row:
            return Gap(agent=self.agent)
        tie = {"conversation": self.answer.conversation} if self.answer else {"topic": self.topic}
        return Gap.objects.filter(**tie).first() or Gap(agent=self.agent, **tie)

    def fixes(self) -> QuerySet[Fix]:
        if self.row:  # The sheet itself shows what came of a fix.
            return Fix.objects.none()
        if self.topic:
            return Fix.objects.filter(topic=self.topic)
        return Fix.objects.filter(answer=self.answer)

    def fix(self) -> Fix | None:
        """The latest whose document is still there."""
        return first_in_place(self.fixes())

    def proposals(self) -> QuerySet[Proposal]:
        if self.row:
            return proposals().filter(of_question=self.row.question)
        if self.topic:
            return proposals().filter(topic=self.topic)
        return proposals().filter(original=self.answer)
