from dashboard.jobs.kinds import KINDS, Kind
from dashboard.roles import Can

KINDS["learn"] = Kind(
    "conversations.outcomes.learning.learning.run", Can.READ_CONVERSATIONS, "learning/_job.html"
)
