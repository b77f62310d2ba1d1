"""The kinds of traffic, and what follows from each. Features ask here, and never name a kind."""

from django.db import models


class Traffic(models.TextChoices):
    """It is stored in the columns called `source`, whose values apps and exports know."""

    LIVE = "api", "Your apps"
    PREVIEW = "preview", "Dashboard previews"
    IMPORT = "import", "Imported"
    HISTORY = "history", "History from a helpdesk"
    SAMPLE = "sample", "Samples"
    REHEARSAL = "rehearsal", "Rehearsals"
    SIDE_CALL = "aside", "Side calls"


# What a conversation can be. Turns of the other kinds are never stored.
STORED = (Traffic.LIVE, Traffic.PREVIEW, Traffic.IMPORT, Traffic.HISTORY, Traffic.SAMPLE)
# A user waits for the answer. Limits, the cache, trials, handover and the judge apply.
FOR_USERS = (Traffic.LIVE,)
# It shows what users ask, so it has topics and is listed. The rest is the team trying things out.
ANALYSED = (Traffic.LIVE, Traffic.IMPORT, Traffic.HISTORY, Traffic.SAMPLE)
UNANALYSED = tuple(kind for kind in STORED if kind not in ANALYSED)
# It shows how an agent did, so it has a resolution and is part of the figures.
COUNTED = (Traffic.LIVE, Traffic.IMPORT, Traffic.SAMPLE)
UNCOUNTED = tuple(kind for kind in STORED if kind not in COUNTED)
# Counted traffic whose answers are this agent's own, so it shows what a new limit would do.
ANSWERED_HERE = (Traffic.LIVE, Traffic.SAMPLE)
# A provider was really paid for it, so it counts towards budgets and metrics.
PAID_FOR = (Traffic.LIVE, Traffic.PREVIEW, Traffic.REHEARSAL, Traffic.SIDE_CALL)

CHOICES = [(kind.value, kind.label) for kind in STORED]
