"""Exporting, importing and deleting while chats go on. It needs Linux, to read memory."""

import re
import statistics
import threading
import time
from contextlib import suppress
from pathlib import Path

from tests.support.http import eventually

HEADING = "| Job | Time | Added memory | Completions served | Median | Slowest |"


def act(admin, action, selection, **fields):
    """Returns where the confirmation leads, and how many seconds it took."""
    dialog = admin.get(f"/conversations/{action}/", params=selection).text
    seen = re.search(r'name="seen" value="([^"]+)"', dialog)[1]
    response = admin.submit(f"/conversations/{action}/", selection, seen=seen, **fields)
    return response.headers["Location"], response.elapsed.total_seconds()


def finished(admin, job):
    def page():
        time.sleep(1)
        text = admin.get(job).text
        return "<progress" not in text and text

    return eventually(page, 3600)


def memory_mb(pid):
    """The anonymous resident memory of a process, and of all that it has started."""
    total, own = 0, Path(f"/proc/{pid}")
    with suppress(OSError, TypeError):  # It may have just ended.
        total += int(re.search(r"RssAnon:\s+(\d+)", (own / "status").read_text())[1]) / 1024
        for children in own.glob("task/*/children"):
            with suppress(OSError):
                total += sum(map(memory_mb, children.read_text().split()))
    return total


def under_traffic(name, server, agent, work):
    """Runs `work` while completions go on, reports the server's added memory, and gives the time."""
    over, waits, peaks = threading.Event(), [], []

    def chat():
        while not over.wait(0.2):
            response = agent.ask("Hi", id=f"{name}{len(waits)}", stream=False)
            waits.append(response.elapsed.total_seconds() if response.is_success else None)
            peaks.append(memory_mb(server.pid))

    before, started = memory_mb(server.pid), time.monotonic()
    traffic = threading.Thread(target=chat)
    traffic.start()
    try:
        work()
    finally:
        over.set()
        traffic.join()
    served, took = [wait for wait in waits if wait], time.monotonic() - started
    print(
        f"| {name} | {took:.0f} s | {max(peaks) - before:.0f} MB "
        f"| {len(served)} of {len(waits)} | {statistics.median(served):.2f} s | {max(served):.1f} s |",
        flush=True,
    )
    return took


def from_the_inbox(admin, action, selection, **fields):
    job, asked = act(admin, action, selection, **fields)
    print(f"The request to {action} took {asked:.2f} s.", flush=True)
    page = finished(admin, job)
    [counted] = {int(n.replace(",", "")) for n in re.findall(r"([\d,]+) conversations", page)}
    assert counted > 0.99 * int(selection["upto"]), page  # A few may have expired.


def downloaded(admin, selection, file):
    page = finished(admin, act(admin, "export", selection, format="jsonl")[0])
    link = re.search(r"/conversations/exports/[^/]+/", page)[0]
    with admin.stream("GET", link) as response, file.open("wb") as output:
        output.writelines(response.iter_bytes())
    return file


def import_by_command(installation, agent, file):
    process, most = installation.start("import-conversations", agent.id, file), 0
    while process.poll() is None:
        most = max(most, memory_mb(process.pid))
        time.sleep(1)
    assert process.poll() == 0, process.output()
    print(f"{process.output().splitlines()[-1]} The command took at most {most:.0f} MB.")
