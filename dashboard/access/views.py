from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from dashboard.access import api_keys
from dashboard.access.forms import ApiKeyForm
from dashboard.access.models import ApiKey
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, posted, render_form


@requires(Can.ADMINISTER)
def key_list(request: PageRequest) -> HttpResponse:
    context = {
        "keys": ApiKey.objects.all(),
        "app_id": settings.APP_ID,
        "has_admin_key": bool(settings.ADMIN_API_KEY),
    }
    return render(request, "access/keys.html", context)


@requires(Can.ADMINISTER)
def create(request: PageRequest) -> HttpResponse:
    form = ApiKeyForm(posted(request))
    if form.is_valid():
        value = api_keys.create(**form.cleaned_data, actor=request.user.email)
        return render(request, "access/key_created.html", {"value": value})
    return render_form(request, "access/key_form.html", form)


@requires(Can.ADMINISTER)
def revoke(request: PageRequest, pk: int) -> HttpResponse:
    key = get_object_or_404(ApiKey, pk=pk)
    if request.method != "POST":
        return render(request, "access/key_revoke.html", {"key": key})
    api_keys.revoke(key, actor=request.user.email)
    return done(request, reverse("keys:list"), f"“{key}” is revoked.")
