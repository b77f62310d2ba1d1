from dashboard.jobs.kinds import KINDS, Kind
from dashboard.roles import Can

KINDS["judge"] = Kind(
    "conversations.improving.judge.judging.run", Can.READ_CONVERSATIONS, "judge/_job.html"
)
