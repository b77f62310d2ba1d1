from dashboard.jobs.kinds import KINDS, Kind
from dashboard.roles import Can

KINDS["reindex_messages"] = Kind(
    "conversations.records.search.index.reindex", Can.ADMINISTER, "jobs/_reindex_job.html"
)
