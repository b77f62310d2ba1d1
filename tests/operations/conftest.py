from types import SimpleNamespace

import pytest

from tests.support.http import Api
from tests.support.processes import Installation
from tests.support.services import Nginx, PostgreSQL, Redis, free_port


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The set-up of docs/deploy.md. `api` and `admin` go through nginx; `sides` go round it."""
    ports = [free_port(), free_port()]
    with (
        PostgreSQL() as postgresql,
        Redis() as redis,
        Nginx(ports) as nginx,
        Installation(
            tmp_path_factory.mktemp("cluster"),
            DATABASE_URL=postgresql.url,
            CELERY_BROKER_URL=redis.url,
            GREENROOM_SECRET_KEY="a secret key that every process of this cluster shares",
            GREENROOM_PUBLIC_URL=nginx.url,
            GREENROOM_TRUSTED_PROXIES="127.0.0.1",
            GREENROOM_JOB_LEASE="3",
        ) as installation,
    ):
        # All at once on an empty database: one migrates and the others wait.
        webs = [installation.start("serve", "--port", port) for port in ports]
        installation.start("worker")
        installation.start("beat")
        for web in webs:
            installation.wait_until_serving(web)
        installation.url = nginx.url
        yield SimpleNamespace(
            installation=installation,
            postgresql=postgresql,
            redis=redis,
            nginx=nginx,
            webs=webs,
            api=Api(nginx.url),
            admin=installation.admin(),
        )
