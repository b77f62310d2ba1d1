"""How often each way of guessing agrees with the verdicts."""

from django.db.models import Count, Q

from agents.models import Agent
from conversations.models import UNHELPED
from conversations.outcomes.helped import sample
from conversations.outcomes.learning.learning import MOST_VERDICTS
from conversations.outcomes.learning.lessons import FEWEST_OF_EACH
from conversations.outcomes.learning.models import Learning
from dashboard.language.text import counted


def by_agent(only: Agent | None) -> list[tuple[Agent, list[str]]]:
    agents = Agent.objects.filter(pk__in=Learning.objects.filter(verdicts__gt=0).values("agent"))
    agents = agents.filter(pk=only.pk) if only else agents
    return [
        (each, sentences(each)) for each in agents.select_related("live_version").order_by("name")
    ]


def sentences(agent: Agent) -> list[str]:
    """There are none for an agent that has no verdicts."""
    return [each for each in (_of_learning(agent), _of_the_judge(agent)) if each]


def _of_learning(agent: Agent) -> str:
    if not (last := Learning.objects.filter(agent=agent, verdicts__gt=0).first()):
        return ""
    verdicts = counted(last.verdicts, "verdict")
    signals = f"The fixed signals agree with {last.signals_agree:,} of {verdicts}."
    if last.learned_agrees is None:
        return (
            f"{signals} To learn more, Greenroom needs {FEWEST_OF_EACH} helped and "
            f"{FEWEST_OF_EACH} unhelped conversations among those that the signals call helped."
        )
    if not last.in_use:
        return (
            f"{signals} What Greenroom learned from them is not clearly better, so it is not used."
        )
    return (
        f"With what it has learned, Greenroom agrees with {last.learned_agrees:,} of {verdicts}, "
        f"each guessed without having seen it. The fixed signals agree with {last.signals_agree:,}."
    )


def _of_the_judge(agent: Agent) -> str:
    if not (agent.live_version and (judge := agent.live_version.options.judge).enabled):
        return ""
    latest = sample.finished(agent).filter(correction__isnull=False).order_by("-pk")
    judged = agent.conversations.filter(
        pk__in=latest.values("pk")[:MOST_VERDICTS],
        judgement__passed__isnull=False,
        judgement__criterion=judge.criterion,
    )
    unhelped = Q(correction__in=UNHELPED)
    alike = (unhelped & Q(judgement__passed=False)) | (~unhelped & Q(judgement__passed=True))
    found = judged.aggregate(read=Count("pk"), alike=Count("pk", filter=alike))
    if not found["read"]:
        return ""
    return (
        f"The quality judge agrees with {found['alike']:,} of the "
        f"{counted(found['read'], 'verdict')} on conversations that it has read."
    )
