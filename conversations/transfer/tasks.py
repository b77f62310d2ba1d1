from dashboard.jobs.kinds import KINDS, Kind
from dashboard.roles import Can

KINDS["export"] = Kind(
    "conversations.transfer.exporting.run", Can.MANAGE_CONVERSATIONS, "jobs/export.html"
)
KINDS["import_conversations"] = Kind(
    "conversations.transfer.importing.run", Can.MANAGE_CONVERSATIONS, "jobs/import.html"
)
