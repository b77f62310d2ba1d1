from typing import Any
from uuid import UUID

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from agents.models import Agent
from dashboard.access import secret_keys
from dashboard.access.models import SecretKey
from dashboard.accounts.roles import Can, requires
from dashboard.pages import PageRequest, done, posted, render_form


class SecretKeyForm(forms.Form):
    name = forms.CharField(max_length=128, widget=forms.TextInput({"autofocus": True}))
    agents = forms.ModelMultipleChoiceField(
        Agent.objects.order_by("name"),
        label="Limit it to",
        required=False,
        help_text="With none ticked, it works for every agent.",
        widget=forms.CheckboxSelectMultiple,
    )

    def values(self) -> tuple[str, list[str]]:
        return self.cleaned_data["name"], [str(agent.pk) for agent in self.cleaned_data["agents"]]


@requires(Can.ADMINISTER)
def key_list(request: PageRequest) -> HttpResponse:
    names = {str(agent.pk): agent.name for agent in Agent.objects.all()}
    rows = [
        (key, [names.get(pk, "a deleted agent") for pk in key.agent_ids])
        for key in secret_keys.in_force()
    ]
    return render(request, "secret_keys/list.html", {"rows": rows})


def _show_once(request: PageRequest, key: SecretKey, **context: Any) -> HttpResponse:
    return render(request, "secret_keys/created.html", {"key": key, **context})


@requires(Can.ADMINISTER)
def create(request: PageRequest) -> HttpResponse:
    form = SecretKeyForm(posted(request))
    if form.is_valid():
        return _show_once(request, secret_keys.create(*form.values(), actor=request.user.email))
    return render_form(request, "secret_keys/form.html", form)


@requires(Can.ADMINISTER)
def edit(request: PageRequest, pk: UUID) -> HttpResponse:
    key = get_object_or_404(secret_keys.in_force(), pk=pk)
    form = SecretKeyForm(posted(request), initial={"name": key.name, "agents": key.agent_ids})
    if form.is_valid():
        secret_keys.change(key, *form.values(), actor=request.user.email)
        return done(request, reverse("secret_keys:list"), f"“{key}” is saved.")
    return render_form(request, "secret_keys/form.html", form, key=key)


@requires(Can.ADMINISTER)
def rotate(request: PageRequest, pk: UUID) -> HttpResponse:
    key = get_object_or_404(secret_keys.in_force(), pk=pk)
    if request.method != "POST":
        return render(request, "secret_keys/rotate.html", {"key": key})
    return _show_once(request, secret_keys.rotate(key, actor=request.user.email), replaced=key)


@requires(Can.ADMINISTER)
def revoke(request: PageRequest, pk: UUID) -> HttpResponse:
    key = get_object_or_404(SecretKey, pk=pk)
    if request.method != "POST":
        return render(request, "secret_keys/revoke.html", {"key": key})
    secret_keys.revoke(key, actor=request.user.email)
    return done(request, reverse("secret_keys:list"), f"“{key}” is revoked.")
