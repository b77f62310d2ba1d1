"""Markup to put into fields, and a reader who checks that a page shows it as text and no more."""

import re
from pathlib import Path
from urllib.parse import urlsplit

from django.urls import resolve
from playwright.sync_api import expect

# The harmless part comes first and has no spaces, so that it survives short limits and word diffs.
ELEMENT = "<pwn>"
ATTRIBUTES = """'pwn='"pwn=">"""
SCRIPTS = "</title></textarea><script pwn>alert(1)</script><img pwn src=x onerror=alert(1)>"
# For a field that no page shows as text.
UNSEEN = f"unseen{ELEMENT}{ATTRIBUTES}{SCRIPTS}"


class Markup:
    """`markup("label")` is a payload that names its field, so that it can be found again."""

    def __init__(self):
        self.fields = set()

    def __call__(self, field, limit=None):
        self.fields.add(field)
        return f"{field}{ELEMENT}{ATTRIBUTES}{SCRIPTS}"[:limit]

    def short(self, field):
        return self(field).removesuffix(SCRIPTS)

    def email(self, field):
        self.fields.add(field)
        return f'"{field}{ELEMENT}"@example.com'


class Reader:
    """Judges the DOM, in which markup shows even where the Content Security Policy disarms it."""

    def __init__(self, page):
        self.page, self.dialog = page, page.locator("#dialog")
        self.fields, self.routes, self.opened, self.alerts = set(), set(), set(), []
        page.add_init_script(path=Path(__file__).with_name("markup_watch.js"))
        page.on("dialog", self._answer)
        page.on("response", self._note_route)

    def _answer(self, dialog):
        if dialog.type == "alert":
            self.alerts.append(dialog.message)
        dialog.accept()

    def _note_route(self, response):
        path = urlsplit(response.url).path
        if response.status != 404 and not path.startswith("/static/"):
            self.routes.add(resolve(path).route)

    def read(self):
        """Checks the page once its fragments are in, and returns the fields that are legible."""
        found = self.page.evaluate("markupWatch()")
        escaped_twice = re.findall(r"\w+&(?:amp;)*lt;pwn", found["text"])
        faults = [*found["faults"], *self.alerts, *escaped_twice]
        assert not faults, f"{self.page.url}: {faults}"
        legible = set(re.findall(rf"([a-z_]+){ELEMENT}", found["text"]))
        self.fields |= legible
        return legible

    def visit(self, url, status=200):
        assert self.page.goto(url).status == status, url
        return self.read()

    def press(self, name, within=None):
        """For a button that asks the server for a fragment."""
        button = (within or self.page).get_by_role("button", name=name).first
        with self.page.expect_response(lambda response: response.request.resource_type == "xhr"):
            button.click()
        return self.read()

    def open_dialogs(self):
        """Every dialog that this page offers and no earlier one did."""
        openers = self.page.locator("[hx-target='#dialog']")
        urls = openers.evaluate_all("all => all.map((each) => each.getAttribute('hx-get'))")
        for position, url in enumerate(urls):
            if url not in self.opened:
                self.opened.add(url)
                # Some are in a closed menu.
                openers.nth(position).dispatch_event("click")
                self.read()
                expect(self.dialog).to_be_visible()
                self.close_dialog()

    def close_dialog(self):
        """Emptied first, because some reload the page when they close."""
        self.page.evaluate("dialog.replaceChildren(), dialog.close()")
