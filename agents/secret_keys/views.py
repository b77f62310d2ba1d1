from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from agents.models import Agent
from agents.secret_keys import keys
from agents.secret_keys.forms import LimitedKeyForm, SecretKeyForm
from agents.secret_keys.models import SecretKey
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, posted, render_form


@requires(Can.ADMINISTER)
def key_list(request: PageRequest) -> HttpResponse:
    names = {str(agent.pk): agent.name for agent in Agent.objects.all()}
    rows = [
        (key, [names.get(pk, "a deleted agent") for pk in key.agent_ids]) for key in keys.in_force()
    ]
    return render(request, "secret_keys/list.html", {"rows": rows})


def _show_once(request: PageRequest, key: SecretKey, **context: Any) -> HttpResponse:
    return render(request, "secret_keys/created.html", {"key": key, **context})


@requires(Can.ADMINISTER)
def create(request: PageRequest) -> HttpResponse:
    form = SecretKeyForm(posted(request))
    if form.is_valid():
        return _show_once(request, keys.create(*form.values(), actor=request.user.email))
    return render_form(request, "secret_keys/form.html", form)


@requires(Can.ADMINISTER)
def edit(request: PageRequest, pk: UUID) -> HttpResponse:
    key = get_object_or_404(keys.in_force(), pk=pk)
    kind = LimitedKeyForm if key.agent_ids else SecretKeyForm
    form = kind(posted(request), initial={"name": key.name, "agents": key.agent_ids})
    if form.is_valid():
        keys.change(key, *form.values(), actor=request.user.email)
        return done(request, reverse("secret_keys:list"), f"“{key}” is saved.")
    return render_form(request, "secret_keys/form.html", form, key=key)


@requires(Can.ADMINISTER)
def rotate(request: PageRequest, pk: UUID) -> HttpResponse:
    key = get_object_or_404(keys.in_force(), pk=pk)
    if request.method != "POST":
        return render(request, "secret_keys/rotate.html", {"key": key})
    return _show_once(request, keys.rotate(key, actor=request.user.email), replaced=key)


@requires(Can.ADMINISTER)
def revoke(request: PageRequest, pk: UUID) -> HttpResponse:
    key = get_object_or_404(SecretKey, pk=pk)
    if request.method != "POST":
        return render(request, "secret_keys/revoke.html", {"key": key})
    keys.revoke(key, actor=request.user.email)
    return done(request, reverse("secret_keys:list"), f"“{key}” is revoked.")
