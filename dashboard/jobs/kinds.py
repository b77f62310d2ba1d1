"""The kinds of job. A feature declares its own in its `tasks` module, which every command
imports. So work is named by its path, and is only loaded when it runs.
"""

from dataclasses import dataclass

from dashboard.roles import Can


@dataclass(frozen=True)
class Kind:
    # The dotted path of a function of the job. It must be safe to run twice, and carry on from
    # its last `Job.checkpoint`.
    work: str
    # Who may see such a job, and retry it.
    permission: Can
    # A template that says what came of it.
    outcome: str
    # It has threads of its own, and never waits for a job of another kind.
    urgent: bool = False


KINDS: dict[str, Kind] = {}
