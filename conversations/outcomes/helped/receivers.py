from datetime import timedelta
from typing import Any

from django.dispatch import receiver
from django.utils import timezone

from conversations.outcomes.helped.models import Draw
from conversations.records.privacy import sweep
from dashboard.app_settings import retention


@receiver(sweep.tidying)
def _remove_old_draws(**_: Any) -> None:
    Draw.objects.filter(until__lt=timezone.now() - timedelta(days=max(retention.CHOICES))).delete()
