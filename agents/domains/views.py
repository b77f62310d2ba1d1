from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_POST

from agents.domains import allow_list
from agents.domains.forms import DomainForm
from agents.models import Agent
from dashboard.errors import Invalid
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, render_form, show_refusal


@requires(Can.EDIT_AGENTS)
@require_POST
def add(request: PageRequest, pk: UUID) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    form = DomainForm(request.POST)
    if form.is_valid():
        try:
            allow_list.add(agent, form.cleaned_data["domain"].replace(",", " ").split())
            form = DomainForm()
        except Invalid as refusal:
            show_refusal(form, refusal)
    return render_form(request, "domains/_domains.html", form, agent=agent)


@requires(Can.EDIT_AGENTS)
@require_POST
def remove(request: PageRequest, pk: UUID, domain_id: UUID) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    last = None
    if "open_to_all" in request.POST or agent.allowed_domains.exclude(pk=domain_id).exists():
        agent.allowed_domains.filter(pk=domain_id).delete()
    else:
        last = agent.allowed_domains.first()
    return render_form(request, "domains/_domains.html", DomainForm(), agent=agent, last=last)
