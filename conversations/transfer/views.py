"""Files in and out."""

from uuid import UUID

from django.http import HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header

from conversations.transfer import files, formats, importing
from conversations.transfer.forms import ImportForm
from dashboard.audit import log
from dashboard.errors import NotFound
from dashboard.jobs import running, uploads
from dashboard.jobs.models import State
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, posted, render_form


@requires(Can.MANAGE_CONVERSATIONS)
def download(request: PageRequest, pk: UUID) -> HttpResponseBase:
    export = files.current().filter(pk=pk, job__state=State.DONE).first()
    if export is None or export.job is None:
        raise NotFound(
            "This export is gone: its 24 hours are over, or something in it was deleted."
        )
    log.record(request.user.email, log.Action.DOWNLOADED, export.job.title.removeprefix("Export "))
    headers = {
        "Content-Type": formats.LAYOUTS[export.format].content_type,
        "Content-Length": str(export.job.data["size"]),
        "Content-Disposition": content_disposition_header(True, str(export)) or "",
    }
    return StreamingHttpResponse(files.read(export, export.job.data["parts"]), headers=headers)


@requires(Can.MANAGE_CONVERSATIONS)
def upload(request: PageRequest) -> HttpResponse:
    form = ImportForm(posted(request), request.FILES or None)
    if form.is_valid():
        agent = form.cleaned_data["agent"]
        job = running.start(
            "import_conversations",
            importing.title(agent),
            actor=request.user.email,
            agent=str(agent.pk),
            upload=uploads.keep(form.cleaned_data["file"]),
        )
        return done(request, job.get_absolute_url())
    return render_form(request, "transfer/import.html", form)
