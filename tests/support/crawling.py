"""Time passing for a website that is read again and again."""

from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from agents.websites.models import Website
from dashboard.celery import app
from tests.support.inbox import run_jobs


def days_pass(days):
    Website.objects.update(crawled_at=timezone.now() - timedelta(days=days))
    app.tasks[settings.CELERY_BEAT_SCHEDULE["websites"]["task"]]()
    run_jobs()
