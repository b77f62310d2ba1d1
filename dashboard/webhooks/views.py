from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from dashboard.errors import Conflict
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, origin_of, page_number, posted, render_form
from dashboard.web.paging import Page
from dashboard.webhooks import managing, posting, sending
from dashboard.webhooks.forms import NewWebhookForm, WebhookForm
from dashboard.webhooks.models import Format, State, Webhook


@requires(Can.ADMINISTER)
def webhook_list(request: PageRequest) -> HttpResponse:
    rows = [
        (each, each.deliveries.exclude(tried_at=None).first()) for each in Webhook.objects.all()
    ]
    return render(request, "webhooks/list.html", {"rows": rows})


@requires(Can.ADMINISTER)
def create(request: PageRequest) -> HttpResponse:
    form = NewWebhookForm(posted(request))
    if not form.is_valid():
        return render_form(request, "webhooks/form.html", form)
    url, events, shape, name = (form.cleaned_data[n] for n in ("url", "events", "format", "name"))
    webhook, secret = managing.create(
        url, events, shape, name=name, origin=origin_of(request), actor=request.user.email
    )
    if webhook.format == Format.SLACK:  # Slack checks no signature.
        return done(request, webhook.get_absolute_url(), "Added. Send a test to see it in Slack.")
    return render(request, "webhooks/created.html", {"secret": secret})


@requires(Can.ADMINISTER)
def detail(request: PageRequest, pk: UUID) -> HttpResponse:
    webhook = get_object_or_404(Webhook, pk=pk)
    page = Page(webhook.deliveries.all(), page_number(request))
    context = {
        "webhook": webhook,
        "page": page,
        "rows": [(delivery, posting.body_of(delivery)) for delivery in page],
        "log_days": sending.LOG_DAYS,
    }
    return render(request, "webhooks/detail.html", context)


@requires(Can.ADMINISTER)
def edit(request: PageRequest, pk: UUID) -> HttpResponse:
    webhook = get_object_or_404(Webhook, pk=pk)
    form = WebhookForm(posted(request), initial=vars(webhook))
    if form.is_valid():
        managing.change(webhook, actor=request.user.email, **form.cleaned_data)
        return done(request, webhook.get_absolute_url(), "Saved.")
    return render_form(request, "webhooks/form.html", form, webhook=webhook)


@requires(Can.ADMINISTER)
@require_POST
def pause(request: PageRequest, pk: UUID) -> HttpResponse:
    webhook = get_object_or_404(Webhook, pk=pk)
    managing.change(webhook, actor=request.user.email, paused=request.POST.get("paused") == "yes")
    return done(request, webhook.get_absolute_url())


@requires(Can.ADMINISTER)
@require_POST
def test(request: PageRequest, pk: UUID) -> HttpResponse:
    webhook = get_object_or_404(Webhook, pk=pk)
    problem = sending.test(webhook).problem
    toast = f"The test failed. {problem}" if problem else "The test was delivered."
    return done(request, webhook.get_absolute_url(), toast)


@requires(Can.ADMINISTER)
@require_POST
def resend(request: PageRequest, pk: UUID, delivery: int) -> HttpResponse:
    webhook = get_object_or_404(Webhook, pk=pk)
    if webhook.paused:
        raise Conflict("This webhook is paused. Resume it first.")
    sending.again(webhook.deliveries.filter(pk=delivery).exclude(state=State.DELIVERED))
    return done(request, webhook.get_absolute_url(), "It is on its way again.")


@requires(Can.ADMINISTER)
def delete(request: PageRequest, pk: UUID) -> HttpResponse:
    webhook = get_object_or_404(Webhook, pk=pk)
    if request.method != "POST":
        return render(request, "webhooks/delete.html", {"webhook": webhook})
    managing.delete(webhook, actor=request.user.email)
    return done(request, reverse("webhooks:list"), "The webhook is deleted.")
