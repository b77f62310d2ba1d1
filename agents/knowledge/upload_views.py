from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from agents.knowledge.forms import UploadForm
from agents.knowledge.models import Index
from dashboard.jobs import running, uploads
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, posted, render_form


@requires(Can.EDIT_AGENTS)
def upload(request: PageRequest, pk: int) -> HttpResponse:
    index = get_object_or_404(Index, pk=pk)
    form = UploadForm(posted(request), request.FILES or None)
    if form.is_valid():
        jobs = [
            running.start(
                "import_documents",
                f"Import {file.name[:150]} into “{index}”",
                actor=request.user.email,
                index=index.pk,
                name=file.name,
                upload=uploads.keep(file),
                **form.cleaned_data,
            )
            for file in form.cleaned_data.pop("file")
        ]
        return done(request, jobs[0].get_absolute_url() if len(jobs) == 1 else reverse("jobs:list"))
    return render_form(request, "knowledge/upload.html", form, index=index)
