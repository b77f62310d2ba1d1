"""Through a real PgBouncer in transaction mode."""

from datetime import UTC, datetime

import psycopg
import pytest

from tests.support.http import eventually, ok, streamed_text
from tests.support.inbox import all_matching, download, open_dialog
from tests.support.services import PgBouncer

pytestmark = pytest.mark.database_independent


def test_migrating_chatting_exporting_deleting_and_sweeping(installation, postgresql_url, model):
    with (
        PgBouncer(postgresql_url) as pooler,
        psycopg.connect(postgresql_url, autocommit=True) as database,
    ):

        def count(rows):
            return database.execute(f"SELECT count(*) FROM {rows}").fetchone()[0]

        # Django changes each session's zone to UTC, and reads times as if that held.
        database.execute(f"ALTER DATABASE {database.info.dbname} SET timezone = 'Asia/Tokyo'")
        installation.environment["DATABASE_URL"] = pooler.url
        # Together on an empty database: one migrates and the other waits.
        server = installation.start("serve", "--port", 0)
        admin = installation.start("create-user", "admin@example.com", "--role", "admin")
        installation.wait_until_serving(server)
        assert admin.wait(60) == 0, admin.output()
        admin = installation.admin(exists=True)
        agent = server.api.agent(server.api.provider(model), config={"useCache": False})
        # More often than psycopg lets a statement run before it prepares it.
        for n in range(8):
            answer = agent.ask("Odd" if n % 2 else "Even", id=f"c{n}")
            assert streamed_text(answer) == "Hello there."
            assert datetime.fromisoformat(agent.conversation(f"c{n}")["createdAt"]) < datetime.now(
                UTC
            )

        job = open_dialog(admin, "export", all_matching(admin))(format="json").headers["Location"]
        assert len(download(admin, job).json()) == 8
        assert len(ok(server.api.get(f"{agent.path}/conversations/export"))) == 8

        delete = open_dialog(admin, "delete", all_matching(admin, "q=odd"))
        delete(confirmation="delete")
        eventually(lambda: count("conversations_conversation") == 4)

        database.execute("UPDATE conversations_conversation SET last_message_at = '2001-01-01'")
        installation.run("sweep")
        eventually(lambda: count("conversations_message") == 0)
        assert count("jobs_job WHERE state = 'failed'") == 0
        assert "ERROR" not in server.output()

        with_role = f"{pooler.url}?assume_role=postgres"
        assert "assume_role" in installation.refusal("sweep", DATABASE_URL=with_role)
