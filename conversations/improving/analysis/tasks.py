from dashboard.celery import app
from dashboard.jobs.kinds import KINDS, Kind
from dashboard.roles import Can

KINDS["analyse"] = Kind(
    "conversations.improving.analysis.analysing.run", Can.READ_CONVERSATIONS, "analysis/_job.html"
)


@app.task(name="conversations.analyse")
def analyse() -> None:
    from conversations.improving.analysis import analysing

    analysing.start()
