"""The pages of the weekly loop, with a million conversations stored.

python -m tests.benchmarks.pages [--conversations 1000000] [--database postgres://.../EMPTY_DATABASE]

Only the first few thousand are really analysed. The others are given the results of those.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

from tests.support.http import ok
from tests.support.processes import Installation

ANALYSED = 3000
SPREAD = f"""
from django.db import connection
run = connection.cursor().execute
run('''UPDATE conversations_conversation AS c
    SET analysis = 'done', resolution = o.resolution, reason = o.reason, topic_id = o.topic_id
    FROM conversations_conversation AS o WHERE o.id = c.id % {ANALYSED} + 1 AND c.id > {ANALYSED}''')
run('''INSERT INTO conversations_question
    (conversation_id, message_id, agent_id, asked_at, space, compared, like_id, in_name)
    SELECT c.id, (SELECT min(id) FROM conversations_message WHERE conversation_id = c.id),
        c.agent_id, c.created_at, 'off+w', true, c.topic_id, false
    FROM conversations_conversation AS c WHERE c.id > {ANALYSED} AND c.topic_id IS NOT NULL''')
run('UPDATE conversations_topic SET counted_at = NULL')
run('ANALYZE')
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--conversations", type=int, default=1_000_000)
    parser.add_argument("--database", default="")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Installation(Path(folder), DATABASE_URL=options.database) as site,
    ):
        agent = site.run("demo", "--conversations", ANALYSED).stdout.split()[-1].rstrip(".")
        site.run("analyse", agent)
        site.run("demo", "--conversations", options.conversations - ANALYSED)
        site.run("shell", "-c", SPREAD)
        site.run("analyse", agent)
        api, admin = site.serve().api, site.admin()
        topic = max(ok(api.get(f"/agents/{agent}/topics"))["data"], key=lambda t: t["unresolved"])
        print("| Page | Median |")
        for name, url in {
            "Overview, 90 days": "/?days=90",
            "Insights, 90 days": f"/agents/{agent}/insights/?days=90",
            "Agents": "/agents/",
            "Fix next": "/fixes/",
            "A gap": f"/fixes/topics/{topic['id']}/",
            "Topics": "/topics/",
            "A topic": f"/topics/{topic['id']}/",
            "Inbox by topic": f"/conversations/?topic={topic['id']}",
            "Inbox by resolution": "/conversations/?resolution=unresolved",
            "Inbox by both": f"/conversations/?topic={topic['id']}&resolution=unhelped",
        }.items():
            replies = [admin.get(url).raise_for_status() for _ in range(9)]
            median = statistics.median(reply.elapsed.total_seconds() for reply in replies)
            print(f"| {name} | {median * 1000:.0f} ms |", flush=True)


if __name__ == "__main__":
    main()
