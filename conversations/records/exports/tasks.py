from dashboard.jobs.kinds import KINDS, Kind
from dashboard.roles import Can

KINDS["export"] = Kind(
    "conversations.records.exports.exporting.run",
    Can.MANAGE_CONVERSATIONS,
    "exports/_job.html",
)
