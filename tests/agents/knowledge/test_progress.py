"""What a person sees while search by meaning reads, and how the reading is shared among cores."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from django.core.management import call_command

from agents.embedding import cores
from agents.knowledge import vectors
from agents.knowledge.models import Index
from dashboard.jobs import commands
from dashboard.jobs.models import Job
from tests.support.clock import stop_clock
from tests.support.http import eventually, ok
from tests.support.inbox import on_a_thread, run_jobs
from tests.support.knowledge import add_documents

NOW = datetime.now(UTC)
linux_only = pytest.mark.skipif(not hasattr(os, "SCHED_IDLE"), reason="It needs Linux.")


def parcels(count, name="Parcel"):
    return [{"objectID": f"{name}{n}", "text": f"{name} {n} arrives soon."} for n in range(count)]


@pytest.fixture
def second_batch(admin, model, provider, monkeypatch):
    """Runs work until a provider, which takes a second for a passage, has its second batch."""
    admin.submit("/settings/search/", reader=provider, model="embed-1")
    clock, reached, released = [0], threading.Event(), threading.Event()
    monkeypatch.setattr(vectors, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    stop_clock(monkeypatch, NOW.isoformat())

    def slow(body):
        if clock[0]:
            reached.set()
            released.wait(60)
        clock[0] += len(body["input"])

    @contextmanager
    def held(work=run_jobs):
        model.rules = [slow]
        with ThreadPoolExecutor(1) as thread:
            working = thread.submit(work)
            try:
                assert reached.wait(60)
                yield
            finally:
                released.set()
            working.result()

    return held


def left(api, index="shop"):
    return ok(api.get(f"/indices/{index}")).get("secondsLeft")


def state(admin, index="shop"):
    return admin.read(f"/knowledge/{Index.objects.get(name=index).pk}/meaning/")


def test_time_left_is_told_only_while_the_pace_is_known(api, admin, second_batch, monkeypatch):
    add_documents(api, parcels(184))
    assert (left(api), "has read 0 of 184 passages. " in state(admin)) == (None, True)

    with second_batch():
        assert "has read 64 of 184 passages, with about 2 minutes left." in state(admin)
        stop_clock(monkeypatch, (NOW + timedelta(seconds=20)).isoformat())
        assert left(api) == 100

        stop_clock(monkeypatch, (NOW + timedelta(minutes=5)).isoformat())
        assert (left(api), "has read 64 of 184 passages. " in state(admin)) == (None, True)

    assert (left(api), "by meaning and words together" in state(admin)) == (None, True)


def test_time_left_counts_what_is_read_first_and_waits_for_an_upload(api, admin, second_batch):
    add_documents(api, parcels(20, "Letter"), "older")
    add_documents(api, parcels(94))

    with second_batch():
        add_documents(api, parcels(17, "Card"), "later")
        assert [left(api, name) for name in ("shop", "older", "later")] == [30, 50, 67]

        pk = Index.objects.get(name="shop").pk
        files = {"file": ("more.md", b"# More\nMore is coming.")}
        report = admin.submit(f"/knowledge/{pk}/upload/", files=files).headers["Location"]
        assert (left(api), left(api, "older")) == (None, 50)

    assert f"/knowledge/{pk}/meaning/" in admin.get(report).text
    admin.submit(f"/knowledge/{pk}/delete/")
    assert admin.read(f"/knowledge/{pk}/meaning/") == ""


@pytest.mark.database_independent
def test_a_job_that_another_process_takes_over_measures_its_pace_again(api, second_batch):
    add_documents(api, parcels(70))

    with second_batch():
        assert left(api) == 6
        Job.objects.update(runs=2)
        assert left(api) is None
        Job.objects.update(runs=1)


@pytest.mark.database_independent
def test_the_command_tells_the_time_left(second_batch, tmp_path, monkeypatch):
    monkeypatch.setattr(commands, "_SECONDS", 0.05)
    (tmp_path / "parcels.csv").write_text(
        "\n".join(["id,text", *(",".join(each.values()) for each in parcels(94))])
    )
    said = []
    stderr = SimpleNamespace(write=said.append)

    def command():
        on_a_thread(lambda: call_command("import_knowledge", "shop", tmp_path, stderr=stderr))

    with second_batch(command):
        eventually(
            lambda: "has read 64 of 94 passages, with about 30 seconds left." in "".join(said)
        )


@pytest.mark.database_independent
def test_several_cores_give_the_vectors_that_one_gives(embedder, monkeypatch):
    texts = [f"Parcel {n} arrives {'very ' * (n % 7)}soon." for n in range(20)]
    monkeypatch.setattr(cores, "_helpers", lambda: None)
    alone = embedder.embed(texts).vectors

    with ThreadPoolExecutor(3) as helpers:
        monkeypatch.setattr(cores, "_helpers", lambda: helpers)
        assert embedder.embed(texts).vectors.tolist() == alone.tolist()
    assert (alone @ embedder.embed(texts[9:10]).vectors[0]).argmax() == 9


@linux_only
@pytest.mark.database_independent
def test_a_helper_has_idle_priority_and_is_not_waited_for_when_it_has_no_core(monkeypatch):
    monkeypatch.setattr(cores, "usable", lambda: 2)
    monkeypatch.setattr(cores, "_helpers", cores._helpers.__wrapped__)
    caller, began, starved = threading.current_thread(), threading.Event(), threading.Event()
    policies = {}

    def work(number):
        is_helper = threading.current_thread() is not caller
        policies[is_helper] = os.sched_getscheduler(0)
        if is_helper:
            began.set()
            starved.wait(60)
            return None
        assert began.wait(60)
        return number * 2

    usual = os.sched_getscheduler(0)
    assert cores.shared_out(work, range(30)) == [*range(0, 60, 2)]
    starved.set()
    assert policies == {True: os.SCHED_IDLE, False: usual}


@linux_only
@pytest.mark.database_independent
@pytest.mark.parametrize(
    ("group", "files", "usable"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/", {"cpu.max": "800000 100000"}, 8),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/a/b", {"a/cpu.max": "450000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
        ("3:cpu,cpuacct:/docker/1", {"cpu,cpuacct/cpu.cfs_quota_us": "300", "cpu,cpuacct/cpu.cfs_period_us": "100"}, 2),
    ],
)  # fmt: skip
def test_a_core_of_a_containers_limit_is_left_to_chats(tmp_path, monkeypatch, group, files, usable):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8))
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": group, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")

    assert cores.usable(tmp_path) == usable
