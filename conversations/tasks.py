"""This app's jobs and scheduled tasks. What they need is imported when they run."""

from dashboard.accounts.roles import Can
from dashboard.celery import app
from dashboard.jobs.kinds import KINDS, Kind

KINDS.update(
    erase=Kind("conversations.erasure.purge", Can.MANAGE_CONVERSATIONS, "jobs/erase.html"),
    sweep=Kind("conversations.sweep.run", Can.ADMINISTER, "jobs/sweep.html"),
    rehearse=Kind("conversations.rehearsals.playing.run", Can.EDIT_AGENTS, "jobs/rehearse.html"),
    export=Kind(
        "conversations.exports.exporting.run", Can.MANAGE_CONVERSATIONS, "jobs/export.html"
    ),
    import_conversations=Kind(
        "conversations.imports.importing.run", Can.MANAGE_CONVERSATIONS, "jobs/import.html"
    ),
)


@app.task(name="conversations.sweep")
def start_sweep() -> None:
    from conversations import sweep

    sweep.start(actor=sweep.SCHEDULE)
