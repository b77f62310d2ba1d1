from dashboard.jobs.kinds import KINDS, Kind
from dashboard.roles import Can

KINDS["prepare_samples"] = Kind(
    "conversations.samples.preparing.run", Can.ADMINISTER, "samples/_job.html"
)
