from conversations.outcomes.trials import comparing
from dashboard.celery import app


@app.task(name="trials.watch")
def watch() -> None:
    comparing.watch()
