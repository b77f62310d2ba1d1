from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from dashboard.errors import Conflict, Invalid
from dashboard.roles import Can, requires
from dashboard.validation import validate
from dashboard.web import secret_headers
from dashboard.web.pages import (
    PageRequest,
    done,
    origin_of,
    page_number,
    posted,
    render_form,
    show_refusal,
)
from dashboard.web.paging import Page
from dashboard.webhooks import managing, posting, sending
from dashboard.webhooks.forms import NewWebhookForm, WebhookForm
from dashboard.webhooks.models import Format, State, Webhook
from dashboard.webhooks.payloads import WebhookCreate, WebhookPatch


@requires(Can.ADMINISTER)
def webhook_list(request: PageRequest) -> HttpResponse:
    rows = [
        (each, each.deliveries.exclude(tried_at=None).first()) for each in Webhook.objects.all()
    ]
    return render(request, "webhooks/list.html", {"rows": rows})


@requires(Can.ADMINISTER)
def create(request: PageRequest) -> HttpResponse:
    form = NewWebhookForm(posted(request))
    if form.is_valid():
        try:
            return _add(request, form)
        except Invalid as refusal:
            show_refusal(form, refusal)
    return render_form(request, "webhooks/form.html", form)


def _add(request: PageRequest, form: NewWebhookForm) -> HttpResponse:
    given = validate(WebhookCreate, {name: v for name, v in form.cleaned_data.items() if v})
    webhook, secret = managing.create(
        given.url,
        given.events,
        given.format or "",
        name=given.name,
        headers=given.headers,
        origin=origin_of(request),
        actor=request.user.email,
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
    shown = {"url": webhook.shown_url, "headers": secret_headers.as_lines(webhook.masked_headers)}
    form = WebhookForm(posted(request), initial=vars(webhook) | shown)
    if form.is_valid():
        try:
            changes = validate(WebhookPatch, form.cleaned_data).given()
            managing.change(webhook, actor=request.user.email, **changes)
            return done(request, webhook.get_absolute_url(), "Saved.")
        except Invalid as refusal:
            show_refusal(form, refusal)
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
