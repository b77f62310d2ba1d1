from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from dashboard.jobs import running
from dashboard.jobs.kinds import KINDS
from dashboard.jobs.models import Job
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, page_number
from dashboard.web.paging import Page


def _visible(request: PageRequest) -> QuerySet[Job]:
    kinds = [name for name, kind in KINDS.items() if request.user.can(kind.permission)]
    return Job.objects.filter(kind__in=kinds)


@requires(Can.READ_CONVERSATIONS)
def job_list(request: PageRequest) -> HttpResponse:
    page = Page(_visible(request), page_number(request))
    return render(
        request, "jobs/list.html", {"page": page, "busy": any(not j.finished_at for j in page)}
    )


@requires(Can.READ_CONVERSATIONS)
def detail(request: PageRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(_visible(request), pk=pk)
    return render(request, "jobs/_job.html" if request.htmx else "jobs/detail.html", {"job": job})


@requires(Can.READ_CONVERSATIONS)
@require_POST
def retry(request: PageRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(_visible(request), pk=pk)
    running.retry(job)
    return done(request, job.get_absolute_url())
