"""Apart from the job, which is too heavy to load at the start of every command."""

from django.dispatch import Signal

# Sent with the `job` at its end.
finished = Signal()
