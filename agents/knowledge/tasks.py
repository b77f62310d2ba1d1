from dashboard.accounts.roles import Can
from dashboard.jobs.kinds import KINDS, Kind

KINDS["import_documents"] = Kind(
    "agents.knowledge.importing.run", Can.EDIT_AGENTS, "jobs/documents.html"
)
