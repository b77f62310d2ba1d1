import errno
import signal
import socket
from argparse import ArgumentParser
from contextlib import nullcontext
from typing import Any

import uvicorn
from django.conf import settings
from django.core.management import CommandError
from django.db import connection
from uvicorn.supervisors import Multiprocess

from dashboard.accounts import invitations
from dashboard.jobs.embedded import running_jobs
from dashboard.upkeep.commands import GreenroomCommand, serving

GRACE_SECONDS = 30


class Command(GreenroomCommand):
    help = "Migrates the database, serves the dashboard and the API, and runs jobs."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--workers", type=int, default=1, help="web processes")

    def handle(self, *args: Any, host: str, port: int, workers: int, **options: Any) -> None:
        if workers < 1:
            raise CommandError("--workers must be 1 or more.")
        with _listen(host, port) as listener:
            config = uvicorn.Config(
                settings.ASGI_APPLICATION.replace(".application", ":application"),
                workers=workers,
                log_config=None,
                # Addresses hold searches and user IDs.
                access_log=False,
                # dashboard.asgi reads them, from trusted proxies only.
                proxy_headers=False,
                server_header=False,
                ws_max_size=2**20,
                timeout_graceful_shutdown=GRACE_SECONDS,
            )
            if workers == 1:
                config.load()
            serving.send(Command)
            self._announce(host, listener.getsockname()[1])
            connection.close()
            with nullcontext() if settings.CELERY_BROKER_URL else running_jobs():
                _run(config, listener)
        self.stdout.write("Greenroom has stopped.")

    def _announce(self, host: str, port: int) -> None:
        shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)  # noqa: S104
        local = f"http://{f'[{shown}]' if ':' in shown else shown}:{port}"
        origin = settings.PUBLIC_ORIGIN or local
        url = origin + settings.PUBLIC_PATH
        kept = "PostgreSQL and " * (connection.vendor == "postgresql") + str(settings.DATA_DIR)
        self.stdout.write(f"Greenroom is at {local}/ and keeps its data in {kept}")
        if url != local:
            self.stdout.write(f"People reach it at {url}/")
        if path := invitations.first_admin_path():
            self.stdout.write(
                f"\nOpen this link to create the first admin:\n\n  {origin}{path}\n\n"
            )
        self.stdout.flush()


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if not 0 <= port <= 65535:
        raise CommandError("--port must be between 0 and 65535.")
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise CommandError(
                f"Port {port} is already in use. Stop what is using it, or choose another "
                "with --port."
            ) from None
        raise CommandError(f"Cannot listen on {host}:{port}: {error.strerror}.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _run(config: uvicorn.Config, listener: socket.socket) -> None:
    if config.workers > 1:
        Multiprocess(config, sockets=[listener]).run()
        return
    server = uvicorn.Server(config)
    # Once it has stopped, uvicorn raises the signal again, which would end us with a failure.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, server.handle_exit)
    server.run(sockets=[listener])
