"""What browser tests do on several pages."""

import os

from axe_playwright_python.sync_playwright import Axe


def say(page, text):
    page.get_by_label("Message", exact=True).fill(text)
    page.keyboard.press("Enter")


def look(page, name):
    """Fails on what axe finds, and on a sideways scroll. SCREENSHOTS names a folder for pictures."""
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}.png")
    for frame in (frame for frame in page.frames if frame.url.startswith("http://127.")):
        assert frame.evaluate("document.documentElement.scrollWidth <= innerWidth")
        found = Axe().run(frame).response["violations"]
        serious = [each for each in found if each["impact"] in {"serious", "critical"}]
        assert [(each["id"], each["nodes"][0]["html"]) for each in serious] == []
