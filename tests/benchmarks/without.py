"""Greenroom's command with one of its speed tricks taken out, for `tricks` to measure.

python -m tests.benchmarks.without TRICK serve
"""

import sys

from dashboard.cli import main


def api_handler():
    from dashboard.api import handler

    del handler.ApiHandler.load_middleware


def shortcut():
    from agents.providers.shortcut import Shortcut

    Shortcut.sift = lambda self, reads: reads


if __name__ == "__main__":
    globals()[sys.argv.pop(1)]()
    main()
