"""What a streamed answer costs, beside a bare relay and LiteLLM, and how many can be open at once.

python -m tests.benchmarks.streaming [--database postgres://.../EMPTY_DATABASE] [--litellm PROGRAM]

With --release FOLDER, that checkout is measured in the same run, on copies of the database.
"""

import argparse
import asyncio
import shutil
import sys
import tempfile
import time
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from statistics import median

import psycopg

from tests.benchmarks import targets
from tests.benchmarks.copies import copied_database
from tests.support.processes import Installation

ROUNDS, ONE_BY_ONE, LANES, PER_LANE = 3, 7, 5, 8
CROWD, SLOW_MILLISECONDS = 500, 400
OTHER_PROTOCOLS = {"Anthropic": "anthropic", "Gemini": "google_genai", "Responses": "openai"}
PAGES = ["/", "/conversations/", "/agents/"]


async def lane(target, count, delay=0):
    await asyncio.sleep(delay)
    waits = [await target.complete() for _ in range(count)]
    assert None not in waits, f"{target.name} failed"
    return waits


async def compare(model, contenders, rounds=ROUNDS, one_by_one=ONE_BY_ONE):
    """They take turns, so that the machine's moods fall on all alike."""
    everyone = [model, *contenders]
    waits, cpu = {t.name: [] for t in everyone}, {t.name: [] for t in everyone}
    for target in contenders:
        await lane(target, 3)
    for _ in range(rounds):
        for target in everyone:
            waits[target.name] += await lane(target, one_by_one)
        for target in contenders:
            before = target.cpu_seconds()
            await asyncio.gather(*(lane(target, PER_LANE, n / LANES) for n in range(LANES)))
            cpu[target.name].append((target.cpu_seconds() - before) / (LANES * PER_LANE))

    for target in contenders:
        target.check_storage()
    added = {name: median(values) - median(waits[model.name]) for name, values in waits.items()}
    base = contenders[-1].name
    print(f"| Server | CPU per answer | To {base} | Added time to first token | To {base} |")
    for name in (target.name for target in contenders):
        used = median(cpu[name])
        print(
            f"| {name} | {used * 1000:.0f} ms | {used / median(cpu[base]):.2f} "
            f"| {added[name] * 1000:.1f} ms | {added[name] / added[base]:.2f} |"
        )


def time_pages(admin):
    times = []
    for url in PAGES:
        started = time.perf_counter()
        assert admin.get(url).status_code == 200
        times.append(time.perf_counter() - started)
    return times


def connections(url):
    if not url:
        return 0
    with psycopg.connect(url) as database:
        others = "datname = current_database() AND backend_type = 'client backend'"
        return database.execute(
            f"SELECT count(*) - 1 FROM pg_stat_activity WHERE {others}"
        ).fetchone()[0]


async def crowd(target, installation):
    """All are asked for in the same instant, and pages are read from then until the last one ends."""
    admin, url = installation.admin(), installation.environment["DATABASE_URL"]
    idle = median(seconds for _ in range(10) for seconds in time_pages(admin))
    streams = asyncio.gather(*(target.complete() for _ in range(CROWD)))
    pages, most = [], 0
    while not streams.done():
        pages += await asyncio.to_thread(time_pages, admin)
        most = max(most, await asyncio.to_thread(connections, url))
        await asyncio.sleep(0.5)
    waits = [wait for wait in await streams if wait is not None]
    assert max(waits) < SLOW_MILLISECONDS / 10, "they were never all open at once"
    target.check_storage()
    errors = sum(process.output().count('"level": "error"') for process in installation.processes)
    print(
        f"| {target.name} | {len(waits)} of {CROWD} | {errors} | {max(waits):.1f} s | {most or ''} "
        f"| {target.peak_megabytes():.0f} MB | {median(pages) * 1000:.0f} ms "
        f"| {median(pages) / idle:.1f} | {max(pages):.1f} s |"
    )


async def rivals_crowd(target):
    target.model = str(SLOW_MILLISECONDS)
    waits = await asyncio.gather(*(target.complete() for _ in range(CROWD)))
    whole = [wait for wait in waits if wait is not None]
    print(f"| {target.name} | {len(whole)} of {CROWD} | | {max(whole):.1f} s |")


def start(name, installation, model):
    server = installation.wait_until_serving(installation.start("serve", "--port", "0"))
    target = targets.greenroom(name, installation, server, model, 10)
    installation.stop(server)
    began = time.perf_counter()
    server = installation.serve()
    again = time.perf_counter() - began
    target.pid, target.agent.api = server.pid, server.api
    target.port = int(server.url.rpartition(":")[2])
    [first] = asyncio.run(lane(target, 1))
    print(
        f"{name} is ready in {again:.1f} s when it has an agent. "
        f"Its first token then takes {first * 1000:.0f} ms."
    )
    return server, target


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", help="PostgreSQL is then measured as well as SQLite")
    parser.add_argument("--litellm", default=shutil.which("litellm"), metavar="PROGRAM")
    parser.add_argument("--release", type=Path, help="a checkout of it")
    options = parser.parse_args()
    databases = {"SQLite": "", **({"PostgreSQL": options.database} if options.database else {})}
    programs = {"Greenroom": None}
    if options.release:
        programs["The release"] = [sys.executable, str(options.release.resolve() / "manage.py")]

    with ExitStack() as stack:
        model = stack.enter_context(targets.helper("Model", "paced_model"))
        contenders, crowds = [], []
        for (database, empty), (side, program) in product(databases.items(), programs.items()):
            name = f"{side} on {database}"
            url = stack.enter_context(copied_database(empty, program))
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            installation = stack.enter_context(Installation(folder, program, DATABASE_URL=url))
            server, target = start(name, installation, model)
            contenders.append(target)
            for protocol, kind in {} if url or program else OTHER_PROTOCOLS.items():
                other = targets.greenroom(
                    f"{name}, {protocol}", installation, server, model, 10, kind
                )
                contenders.append(other)
            slow = targets.greenroom(name, installation, server, model, SLOW_MILLISECONDS)
            crowds.append((slow, installation))
        contenders.append(
            stack.enter_context(targets.helper("Bare relay", "bare_relay", model.port))
        )
        if options.litellm:
            contenders.append(stack.enter_context(targets.litellm(options.litellm, model, folder)))
        else:
            print("LiteLLM is not installed, so it is left out.")

        asyncio.run(compare(model, contenders))
        print(
            "| Server | Whole | Errors logged | Last one began | Connections | Peak memory "
            "| Median page | To idle | Slowest page |"
        )
        for slow, installation in crowds:
            asyncio.run(crowd(slow, installation))
        if options.litellm:
            asyncio.run(rivals_crowd(contenders[-1]))


if __name__ == "__main__":
    main()
