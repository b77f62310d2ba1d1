from dashboard.jobs.kinds import KINDS, Kind
from dashboard.roles import Can

KINDS["rehearse"] = Kind(
    "conversations.improving.rehearsals.playing.run", Can.EDIT_AGENTS, "rehearsals/_job.html"
)
