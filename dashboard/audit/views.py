from django.http import HttpResponse
from django.shortcuts import render

from dashboard.audit.models import Action, Entry
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, page_number
from dashboard.web.paging import Page


@requires(Can.ADMINISTER)
def audit_log(request: PageRequest) -> HttpResponse:
    entries = Entry.objects.all()
    if action := request.GET.get("action"):
        entries = entries.filter(action=action)
    context = {"page": Page(entries, page_number(request)), "actions": Action.choices}
    return render(request, "audit/log.html", context)
