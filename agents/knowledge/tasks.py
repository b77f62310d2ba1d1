from dashboard.jobs.kinds import KINDS, Kind
from dashboard.roles import Can

KINDS["import_documents"] = Kind(
    "agents.knowledge.importing.run", Can.EDIT_AGENTS, "knowledge/_import_job.html"
)
KINDS["reindex_passages"] = Kind(
    "agents.knowledge.documents.reindex", Can.ADMINISTER, "jobs/_reindex_job.html"
)
