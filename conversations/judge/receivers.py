from typing import Any

from django.dispatch import receiver

from conversations.analysis.signals import finished


@receiver(finished)
def _judge_what_went_quiet(**_: Any) -> None:
    from conversations.judge import judging

    judging.start()
