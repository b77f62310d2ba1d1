"""Using the inbox as a person does."""

import html
import re
from concurrent.futures import ThreadPoolExecutor

from django.db import connection

from dashboard.jobs import running
from tests.support.http import eventually


def titles(visitor, **query):
    page = visitor.get("/conversations/", params=query, follow_redirects=True).text
    return [html.unescape(title) for title in re.findall(r'dir="auto">([^<]*)</a>', page)]


def all_matching(visitor, query=""):
    """The selection that the "all matching" box makes, on the page as it is now."""
    upto = re.search(r'name="upto" value="(\d+)"', visitor.get(f"/conversations/?{query}").text)[1]
    return {"all": 1, "upto": upto, "filter": query}


def open_dialog(visitor, action, selection):
    """Returns what confirms it."""
    dialog = visitor.get(f"/conversations/{action}/", params=selection).text
    seen = re.search(r'name="seen" value="([^"]+)"', dialog)[1]
    return lambda **fields: visitor.submit(
        f"/conversations/{action}/", selection, seen=seen, **fields
    )


def on_a_thread(work, *arguments):
    """As in `serve`. Playwright keeps an event loop on the tests' own thread."""

    def alone():
        try:
            return work(*arguments)
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(alone).result()


def run_jobs():
    """For the server in this process, which has no runner, so that tests choose when jobs run."""

    def work():
        while job := running.due().order_by("pk").first():
            running.run(job.pk)

    on_a_thread(work)


def finished_page(visitor, url, seconds=90):
    def page():
        text = visitor.get(url).text
        return "<progress" not in text and text

    return eventually(page, seconds)


def download(visitor, job_url):
    return visitor.get(
        re.search(r"/conversations/exports/[^/]+/", finished_page(visitor, job_url))[0]
    )


def export(visitor, selection, format):
    job_url = open_dialog(visitor, "export", selection)(format=format).headers["Location"]
    run_jobs()
    return download(visitor, job_url)
