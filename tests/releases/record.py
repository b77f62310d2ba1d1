"""Records today's data, for later releases to open: python -m tests.releases.record

Run it once for a release whose migrations differ from the last recording's. Never edit a recording.
"""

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
    from tests.support.processes import Installation

    recording = Path(__file__).with_name(version("greenroom"))
    recording.mkdir()
    with tempfile.TemporaryDirectory() as folder, Installation(Path(folder)) as installation:
        installation.serve()
        inventory = furnish(installation, ModelServer(), Shop())
        installation.run("backup", recording / "backup.zip")
    (recording / "inventory.json").write_text(json.dumps(inventory, indent=1, ensure_ascii=False))


if __name__ == "__main__":
    main()
