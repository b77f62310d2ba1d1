"""Signals that were sent to get work done. Sending one still calls the function that does it."""

from django.dispatch import Signal

from conversations.outcomes.insights import figures
from conversations.records.privacy import sweep, user_data

arriving, sweep_needed, week_needed = Signal(), Signal(), Signal()

arriving.connect(lambda user_ids, **_: user_data.last_erasures(user_ids), weak=False)
sweep_needed.connect(lambda actor, **_: sweep.run_now(actor=actor), weak=False)
week_needed.connect(lambda agents, **_: figures.last_week(agents), weak=False)
