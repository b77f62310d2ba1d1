"""How long the inbox, the Overview and the pages of the weekly loop take."""

import re
from datetime import UTC, datetime, timedelta
from statistics import median

from tests.support.http import ok

REQUESTS = 15
_ROWS, _HTMX = 'class="conversation"', {"HX-Request": "true"}


def _day(ago):
    return str((datetime.now(UTC) - timedelta(days=ago)).date())


def _pages(api, agent, user):
    """Each with its address, and something that it must show."""
    topic = max(ok(api.get(f"/agents/{agent}/topics"))["data"], key=lambda t: t["unresolved"])["id"]
    filters = {
        "": "",
        " by agent": f"agent={agent}",
        " by version": "version=1",
        " by dates": f"start={_day(20)}&end={_day(18)}",
        " by user": f"user={user}",
        " by feedback": "feedback=down",
        " by outcome": "outcome=failed",
        " by review state": "review=attention",
        " by label": "label=1",
        " by assignee": "assignee=1",
        " by source": "source=api",
        " by topic": f"topic={topic}",
        " by resolution": "resolution=unresolved",
        " by topic and resolution": f"topic={topic}&resolution=unhelped",
        " sorted by tokens": "sort=tokens",
        ", a rare word": "q=zanzibar",
        ", a common word": "q=refund",
        ", a common word and a filter": "q=refund&feedback=down",
    }
    return {
        **{f"Inbox{name}": (f"/conversations/?{query}", _ROWS) for name, query in filters.items()},
        "Inbox with a transcript": ("/conversations/5000/", _ROWS),
        "Overview": ("/", "<rect x"),
        "Overview, 90 days": ("/?days=90", "<rect x"),
        "Insights, 90 days": (f"/agents/{agent}/insights/?days=90", "<rect x"),
        "Agents": ("/agents/", agent),
        "Fix next": ("/fixes/", "/fixes/topics/"),
        "A gap": (f"/fixes/topics/{topic}/", "<h1"),
        "Topics": ("/topics/", f"/topics/{topic}/"),
        "A topic": (f"/topics/{topic}/", "<h1"),
    }


def _milliseconds(admin, url, expected, headers=None):
    response = admin.get(url, headers=headers).raise_for_status()
    assert expected in response.text, url
    return response.elapsed.total_seconds() * 1000


def compare(admins, api, agent, user):
    """The sides take turns, so that the machine's moods fall on all alike."""
    print(f"| Page | {' | '.join(admins)} |")
    for name, page in _pages(api, agent, user).items():
        turns = [[_milliseconds(each, *page) for each in admins.values()] for _ in range(REQUESTS)]
        medians = (f"{median(times):.0f} ms" for times in zip(*turns, strict=True))
        print(f"| {name} | {' | '.join(medians)} |", flush=True)


def time_fragments(admin):
    """What an open inbox asks for, beside its pages."""
    opened = "/conversations/5000/"
    seen = re.search(r"\?seen=(\w+)", admin.get(opened).text)[1]
    for name, fragment in {
        "The poll for news": ("/conversations/waiting/?in_inbox=1", '"stamp"'),
        "A redraw of the list": ("/conversations/", _ROWS, _HTMX | {"HX-Trigger": "arrivals"}),
        "A transcript with its side panel": (opened, 'id="customer"', _HTMX),
        "A transcript with no news": (f"{opened}?seen={seen}", "", _HTMX),
    }.items():
        took = median(_milliseconds(admin, *fragment) for _ in range(REQUESTS))
        print(f"| {name} | {took:.0f} ms |", flush=True)


def time_with_spot_checks(admin, api, agent):
    """From 20 checks on, the helped figure is worked out from the stored conversations."""
    for each in ok(api.post(f"/agents/{agent}/spot-checks", json={"size": 40}))["data"]:
        verdict = f"/agents/{agent}/conversations/{each['conversationId']}/verdict"
        ok(api.put(verdict, json={"helped": True}))
    for days in (30, 90):
        took = median(_milliseconds(admin, f"/?days={days}", "40 spot") for _ in range(REQUESTS))
        print(f"| Overview, {days} days, with spot checks | {took:.0f} ms |", flush=True)
