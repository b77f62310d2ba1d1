"""Removes the small rows that have had their time."""

from datetime import timedelta

from axes.models import AccessAttempt
from django.contrib.sessions.models import Session
from django.utils import timezone

from agents.secret_keys.models import SecretKey
from dashboard.accounts.models import Invitation
from dashboard.jobs.models import Job
from dashboard.webhooks import sending


def tidy() -> None:
    now = timezone.now()
    Session.objects.filter(expire_date__lt=now).delete()
    Invitation.objects.filter(expires_at__lt=now).delete()
    SecretKey.objects.filter(expires_at__lt=now).delete()
    AccessAttempt.objects.filter(attempt_time__lt=now - timedelta(days=1)).delete()
    Job.objects.filter(finished_at__lt=now - timedelta(days=30)).delete()
    sending.prune()
