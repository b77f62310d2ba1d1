from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_POST

from conversations.models import Conversation
from conversations.records.privacy import sweep
from dashboard.app_settings import retention
from dashboard.roles import Can, requires
from dashboard.web.forms import confirmation_for
from dashboard.web.pages import PageRequest, done, posted, render_form


def _impact(days: int) -> dict[str, int]:
    """What choosing `days` would do now, beyond what the present choice already has."""
    now, then = retention.current(), retention.if_set_to(days)
    visible = Conversation.objects.visible(now)
    deleted = visible.filter(last_message_at__lte=then.cutoff).count()
    emptied = 0
    if then.private and not now.private:
        emptied = visible.filter(last_message_at__gt=max(then.cutoff, now.content_cutoff)).count()
    return {"days": days, "deleted": deleted, "emptied": emptied, "shortens": days < now.days}


@requires(Can.ADMINISTER)
def choices(request: PageRequest) -> HttpResponse:
    current, last = retention.current(), sweep.last_run()
    context = {
        "retention": current,
        "job": last,
        "next_sweep": sweep.next_run(),
        "backlog": sweep.backlog(current),
        "choices": [_impact(days) for days in reversed(retention.CHOICES)],
    }
    return render(request, "privacy/retention.html", context)


@requires(Can.ADMINISTER)
def choose(request: PageRequest, days: int) -> HttpResponse:
    if days not in retention.CHOICES:
        raise Http404
    impact = _impact(days)
    form = confirmation_for(posted(request), impact["deleted"] + impact["emptied"])
    if form.is_valid():
        retention.change(days, actor=request.user.email)
        return done(
            request, reverse("retention"), f"Retention is set to {retention.describe(days)}."
        )
    return render_form(request, "privacy/confirm_retention.html", form, **impact)


@requires(Can.ADMINISTER)
@require_POST
def sweep_now(request: PageRequest) -> HttpResponse:
    return done(request, sweep.start(actor=request.user.email, asked=True).get_absolute_url())
