from django.http import HttpResponse

from conversations.records.imports import importing
from conversations.records.imports.forms import ImportForm
from dashboard.app_settings import retention
from dashboard.jobs import running, uploads
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, posted, render_form


@requires(Can.MANAGE_CONVERSATIONS)
def upload(request: PageRequest) -> HttpResponse:
    importing.require_room_for_words(retention.current())
    form = ImportForm(posted(request), request.FILES or None, initial=request.GET.dict())
    if form.is_valid():
        agent = form.cleaned_data["agent"]
        job = running.start(
            "import_conversations",
            importing.title(agent),
            actor=request.user.email,
            agent=str(agent.pk),
            history=form.cleaned_data["history"],
            upload=uploads.keep(form.cleaned_data["file"]),
        )
        return done(request, job.get_absolute_url())
    return render_form(request, "imports/import.html", form)
