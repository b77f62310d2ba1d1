from dashboard.jobs.kinds import KINDS, Kind
from dashboard.roles import Can

KINDS["export"] = Kind(
    "conversations.transfer.exporting.run", Can.MANAGE_CONVERSATIONS, "transfer/_export_job.html"
)
KINDS["import_conversations"] = Kind(
    "conversations.transfer.importing.run", Can.MANAGE_CONVERSATIONS, "transfer/_import_job.html"
)
