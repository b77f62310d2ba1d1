from uuid import UUID

from asgiref.sync import async_to_sync
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from agents.providers import catalogue, credentials
from agents.providers.forms import PriceForm, PriceFormSet, ProviderForm
from agents.providers.kinds import PRESETS
from agents.providers.models import Provider
from dashboard.audit import log
from dashboard.errors import Refusal
from dashboard.language.text import counted
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, posted, render_form, show_refusal


@requires(Can.ADMINISTER)
def provider_list(request: PageRequest) -> HttpResponse:
    context = {"providers": Provider.objects.all(), "presets": PRESETS}
    return render(request, "providers/list.html", context)


@requires(Can.ADMINISTER)
def create(request: PageRequest, preset: str) -> HttpResponse:
    if preset not in PRESETS:
        raise Http404
    chosen = PRESETS[preset]
    return _edit(request, Provider(name=chosen.label, kind=chosen.kind, base_url=chosen.address))


@requires(Can.ADMINISTER)
def edit(request: PageRequest, pk: UUID) -> HttpResponse:
    return _edit(request, get_object_or_404(Provider.objects.exclude(kind="quotes"), pk=pk))


def _edit(request: PageRequest, provider: Provider) -> HttpResponse:
    form = ProviderForm(posted(request), provider)
    context = {"heading": f"{'Connect' if provider._state.adding else 'Edit'} {provider}"}
    if not provider._state.adding:
        context["live_users"] = ", ".join(credentials.live_users_of(provider))
    if form.is_valid():
        provider.name = form.cleaned_data["name"]
        try:
            if "test" in request.POST:
                credentials.apply(provider, form.provider_input())
                context |= _test(provider)
            else:
                credentials.save(provider, form.provider_input(), actor=request.user.email)
                return done(request, reverse("providers:list"), f"“{provider}” is saved.")
        except Refusal as refusal:
            show_refusal(form, refusal)
    return render_form(request, "providers/form.html", form, **context)


def _test(provider: Provider) -> dict[str, str]:
    models = async_to_sync(catalogue.offered)(provider.connection())
    return {
        "connected": f"Connected. It offers {counted(len(models), 'model')}.",
        "warning": async_to_sync(catalogue.warning)(provider.connection()),
    }


@requires(Can.ADMINISTER)
@require_POST
def test(request: PageRequest, pk: UUID) -> HttpResponse:
    try:
        context = _test(get_object_or_404(Provider, pk=pk))
    except Refusal as refusal:
        context = {"failure": refusal.message}
    return render(request, "providers/_test.html", context)


@requires(Can.ADMINISTER)
def delete(request: PageRequest, pk: UUID) -> HttpResponse:
    provider = get_object_or_404(Provider, pk=pk)
    if request.method != "POST":
        context = {"provider": provider, "users": credentials.users_of(provider)}
        return render(request, "providers/delete.html", context)
    credentials.remove(provider, actor=request.user.email)
    return done(request, reverse("providers:list"), f"“{provider}” is removed.")


@requires(Can.ADMINISTER)
def prices(request: PageRequest, pk: UUID) -> HttpResponse:
    provider = get_object_or_404(Provider, pk=pk)
    initial = [dict(zip(PriceForm.base_fields, row, strict=False)) for row in provider.prices]
    formset = PriceFormSet(posted(request), initial=initial)
    rows = [form.row() for form in formset if form.is_valid() and form.cleaned_data.get("model")]
    affected = credentials.left_unpriced(provider, rows) if formset.is_valid() else []
    # Asked again if other agents are affected than those that the admin was shown.
    if not formset.is_valid() or ", ".join(affected) not in {"", request.POST.get("despite")}:
        context = {"provider": provider, "formset": formset, "affected": ", ".join(affected)}
        return render(
            request, "providers/prices.html", context, status=422 if formset.is_bound else 200
        )
    provider.prices = rows
    provider.save(update_fields=["prices", "updated_at"])
    log.record(request.user.email, log.Action.PROVIDER_CHANGED, f"set the prices of “{provider}”")
    return done(request, reverse("providers:list"), "The prices are saved.")


@requires(Can.EDIT_AGENTS)
def model_choices(request: PageRequest) -> HttpResponse:
    """The options of the model picker, for the provider chosen in the editor."""
    try:
        provider = Provider.objects.get(pk=UUID(request.GET.get("provider", "")))
    except (ValueError, Provider.DoesNotExist):
        return render(request, "providers/_models.html")
    try:
        models = async_to_sync(catalogue.offered)(provider.connection())
        failure = async_to_sync(catalogue.warning)(provider.connection())
    except Refusal as refusal:
        models, failure = catalogue.well_known(provider.kind), refusal.message
    context = {"provider": provider, "models": models, "failure": failure}
    return render(request, "providers/_models.html", context)
