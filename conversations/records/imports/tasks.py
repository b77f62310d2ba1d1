from dashboard.jobs.kinds import KINDS, Kind
from dashboard.roles import Can

KINDS["import_conversations"] = Kind(
    "conversations.records.imports.importing.run",
    Can.MANAGE_CONVERSATIONS,
    "imports/_job.html",
)
