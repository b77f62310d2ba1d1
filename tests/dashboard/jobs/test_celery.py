"""Real workers and beat, on Redis."""

import re
import uuid

import psycopg
import pytest

from tests.support import needs
from tests.support.http import eventually
from tests.support.inbox import all_matching, download, finished_page, open_dialog

pytestmark = pytest.mark.database_independent
COUNT = 5000


def test_a_worker_killed_in_mid_export_and_mid_delete_loses_nothing(installation, postgresql_url):
    needs.service("Redis", 6379)
    installation.environment |= {
        "DATABASE_URL": postgresql_url,
        "CELERY_BROKER_URL": "redis://127.0.0.1:6379/7",
        "GREENROOM_APP_ID": uuid.uuid4().hex,
        "GREENROOM_JOB_LEASE": "3",
    }
    installation.run("demo", "--conversations", COUNT)
    installation.serve()
    admin = installation.admin()
    everything = all_matching(admin)

    with psycopg.connect(postgresql_url, autocommit=True) as database:

        def value(sql):
            return database.execute(sql).fetchone()[0]

        def kill_part_way(worker):
            progress = "SELECT done FROM jobs_job ORDER BY id DESC LIMIT 1"
            eventually(lambda: value(progress), 90)
            installation.kill(worker)
            assert 0 < value(progress) < COUNT

        job = open_dialog(admin, "export", everything)(format="json").headers["Location"]
        assert "Queued" in admin.read(job)
        kill_part_way(installation.start("worker"))
        worker = installation.start("worker")
        ids = [row["id"] for row in download(admin, job).json()]
        assert len(ids) == len(set(ids)) == COUNT

        job = open_dialog(admin, "delete", everything)(confirmation="delete").headers["Location"]
        kill_part_way(worker)
        installation.start("beat")
        installation.start("worker")
        assert re.search(rf"{COUNT:,} conversations removed", finished_page(admin, job))
        assert value("SELECT count(*) FROM conversations_message") == 0

        # A job whose message never reached the broker is found by beat.
        database.execute(
            "INSERT INTO jobs_job (kind, title, actor, state, data, done, total, error, can_retry, runs, created_at) "
            "VALUES ('sweep', 'Lost', 'test', 'queued', '{}', 0, 0, '', true, 0, now())"
        )
        eventually(lambda: value("SELECT state FROM jobs_job WHERE title = 'Lost'") == "done", 60)


def test_without_a_broker_serve_sweeps_by_itself_and_worker_says_so(installation):
    installation.serve()
    admin = installation.admin()

    assert "The next sweep is in" in eventually(
        lambda: "Last sweep" in (page := admin.read("/settings/retention/")) and page
    )
    assert "CELERY_BROKER_URL" in installation.run("worker", check=False).stderr
