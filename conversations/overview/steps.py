"""How far Get started has come. Nothing is stored for it: each step is read from what exists."""

from dataclasses import dataclass
from functools import cached_property

from django.urls import reverse

from agents.knowledge import importing
from agents.knowledge.models import Document, Index
from agents.providers.kinds import Kind
from agents.providers.models import Provider
from agents.websites.models import Website
from conversations.improving.rehearsals.sheet import questions
from conversations.overview import first_agent
from dashboard.jobs.models import Job
from dashboard.language.text import counted
from dashboard.roles import Can
from dashboard.web.pages import PageRequest

# A sheet may hold hundreds of questions. This many marks show that its answers were read.
_ENOUGH_MARKS = 10


@dataclass(frozen=True)
class Step:
    title: str
    why: str
    done: bool
    url: str  # empty while it cannot be taken, and for a member whose role cannot take it
    key: str = ""


class Progress:
    """Of the agent that Get started made, or else of the newest that is not a sample."""

    def __init__(self, request: PageRequest) -> None:
        self._may_edit = request.user.can(Can.EDIT_AGENTS)
        self.made = first_agent.made()
        self.agent = self.made or first_agent.own_agents().first()
        self.indices: list[Index] = list(first_agent.indices_of(self.agent)) if self.agent else []

    @property
    def is_shown(self) -> bool:
        """Until every step is done, or users have found an agent anyway."""
        in_use = first_agent.own_agents().exclude(last_used_at=None)
        return self._may_edit and not in_use.exists() and self.done < len(self.steps)

    @property
    def done(self) -> int:
        return sum(step.done for step in self.steps)

    @cached_property
    def size(self) -> int:
        return Document.objects.filter(index__in=self.indices, owner="").count()

    @cached_property
    def website(self) -> Website | None:
        websites = Website.objects.filter(index__in=self.indices).select_related("job")
        return websites.order_by("-crawled_at").first()

    @property
    def address(self) -> str:
        return self.website.address if self.website else ""

    @cached_property
    def job(self) -> Job | None:
        """The crawl or upload that is under way, or else the latest."""
        jobs = [job for index in self.indices for job in _uploads(index)]
        if self.website and self.website.job and not self.website.job.data.get("scheduled"):
            jobs.append(self.website.job)
        return max(jobs, key=lambda job: (not job.finished_at, job.pk), default=None)

    @property
    def is_reading(self) -> bool:
        return bool(self.job and not self.job.finished_at)

    @property
    def is_crawl(self) -> bool:
        return bool(self.job and self.website and self.website.job_id == self.job.pk)

    @property
    def report_url(self) -> str:
        if self.website and self.is_crawl:
            return self.website.get_absolute_url()
        return (
            reverse("knowledge:imports", args=[self.job.data["index"], self.job.pk])
            if self.job
            else ""
        )

    @property
    def failure(self) -> str:
        return self.job.error if self.job and not self.is_reading else ""

    @property
    def has_model(self) -> bool:
        return Provider.objects.exclude(kind=Kind.QUOTES).exists()

    @cached_property
    def steps(self) -> list[Step]:
        agent, is_read = self.agent, bool(self.size) and not self.is_reading
        knowledge = sheet = share = ""
        if agent and self._may_edit and (self.size or not self.made):
            knowledge = self.indices[0].get_absolute_url() if is_read else ""
            sheet = reverse("rehearsals:sheet", args=[agent.pk])
            share = reverse("start_sharing", args=[agent.pk])
        live = agent.live_version if agent else None
        asked = questions.of(agent).count() if agent else 0
        marked = (
            questions.of(agent).filter(turns__mark__isnull=False).distinct().count() if agent else 0
        )
        enough = min(asked, _ENOUGH_MARKS)
        return [
            Step(
                "Paste your help centre's address",
                f"“{agent}” answers from {counted(self.size, 'document')}."
                if is_read
                else "Greenroom reads its articles, and makes a draft agent that answers from them.",
                is_read,
                knowledge,
                "knowledge",
            ),
            Step(
                "Paste your customers' questions",
                "The draft answers each one. Your customers see none of this.",
                asked > 0,
                sheet,
            ),
            Step(
                "Read the answers",
                f"Mark at least {enough} right or wrong, and write what is missing. So far: {marked}."
                if marked < enough
                else "Mark each right or wrong, and write what is missing.",
                0 < enough <= marked,
                sheet,
            ),
            Step(
                "Share the link",
                "Publish the agent with a chat page of its own. You see what changes first.",
                bool(live and live.options.chat.enabled),
                share,
                "share",
            ),
        ]


def _uploads(index: Index) -> list[Job]:
    """Those of release 0.1.0 have no report of their own."""
    return list(importing.jobs_of(index).filter(data__has_key="since")[:100])


def checklist(request: PageRequest) -> list[Step]:
    return Progress(request).steps
