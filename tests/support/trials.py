"""Starting a trial, and reading it."""

from tests.support.http import ok


def try_out(agent, share, **changes):
    ok(agent.api.patch(agent.path, json={"instructions": "new", **changes}))
    return agent.api.post(f"{agent.path}/publish", json={"share": share})


def trial_of(agent):
    return ok(agent.api.get(f"{agent.path}/trial"))
