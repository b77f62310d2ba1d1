from conversations.trials import comparing
from dashboard.celery import app


@app.task(name="trials.watch")
def watch() -> None:
    comparing.watch()
