from uuid import UUID

from django.http import HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header

from conversations.records.auditing import agents_of
from conversations.records.exports import files, formats
from dashboard.audit import log
from dashboard.errors import NotFound
from dashboard.jobs.models import State
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest


@requires(Can.MANAGE_CONVERSATIONS)
def download(request: PageRequest, pk: UUID) -> HttpResponseBase:
    export = files.current().filter(pk=pk, job__state=State.DONE).first()
    if export is None or export.job is None:
        raise NotFound(
            "This export is gone: its 24 hours are over, retention was shortened, "
            "or something in it was deleted."
        )
    agents = agents_of(list(export.items.values_list("conversation_id", flat=True)))
    what = export.job.title.removeprefix("Export ")
    log.record(request.user.email, log.Action.DOWNLOADED, what, agents)
    headers = {
        "Content-Type": formats.LAYOUTS[export.format].content_type,
        "Content-Length": str(export.job.data["size"]),
        "Content-Disposition": content_disposition_header(True, str(export)) or "",
    }
    return StreamingHttpResponse(files.read(export, export.job.data["parts"]), headers=headers)
