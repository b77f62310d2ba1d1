"""Records what this release stores and offers, for later ones to keep: python -m tests.releases.record

Run it once for each release. Never edit a recording.
"""

import hashlib
import json
import os
import tempfile
from importlib.metadata import version
from pathlib import Path

import django


def main():
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    from tests.support.furnishing import furnish
    from tests.support.mcp_server import Shop
    from tests.support.model_server import ModelServer
    from tests.support.processes import ROOT, Installation

    recording = Path(__file__).with_name(version("greenroom"))
    recording.mkdir()
    with tempfile.TemporaryDirectory() as folder, Installation(Path(folder)) as installation:
        installation.serve()
        inventory = furnish(installation, ModelServer(), Shop())
        installation.run("backup", recording / "backup.zip")
    (recording / "inventory.json").write_text(json.dumps(inventory, indent=1, ensure_ascii=False))
    (recording / "migrations.sha256").write_text(
        "".join(
            f"{hashlib.sha256(file.read_bytes()).hexdigest()}  {file.relative_to(ROOT)}\n"
            for file in sorted(ROOT.glob("[!.]*/**/migrations/0*.py"))
        )
    )
    record_surface_and_jobs(recording)


def record_surface_and_jobs(recording):
    from tests.releases import queued, surface
    from tests.support.processes import Installation
    from tests.support.services import Redis

    (recording / "surface.txt").write_text("\n".join(surface.offered()) + "\n")
    with (
        tempfile.TemporaryDirectory() as folder,
        Redis() as redis,
        Installation(Path(folder), CELERY_BROKER_URL=redis.url) as installation,
    ):
        installation.serve()
        (recording / "queued.json").write_text(json.dumps(queued.queue(installation)))
        installation.run("backup", recording / "queued.zip")


if __name__ == "__main__":
    main()
