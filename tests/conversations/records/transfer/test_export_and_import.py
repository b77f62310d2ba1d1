import csv
import io
import json

import pytest
from django.core.files.storage import default_storage
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from conversations.models import Conversation
from conversations.records.exports import exporting
from conversations.records.exports.models import Export
from dashboard.jobs import uploads
from dashboard.jobs.models import Job
from dashboard.language import reading
from dashboard.language.text import clean
from dashboard.validation import clean_json
from tests.support.http import ok, user, words
from tests.support.inbox import all_matching, export, open_dialog, run_jobs, titles
from tests.support.model_protocols import Call, Think
from tests.support.transfer import record, upload


def waiting_uploads():
    """Of this test's jobs. The storage is shared with other tests, whose files may be kept."""
    stored = {f"uploads/{name}" for name in uploads.listing("uploads")[1]}
    return stored & {job.data.get("upload") for job in Job.objects.all()}


def test_csv_is_readable_in_excel_and_its_cells_stay_text(agent, model, admin):
    model.will("+1 Привет,\n你好")
    agent.ask("=SUM(A1)", id="@c")

    content = export(admin, all_matching(admin), "csv").content

    assert content.startswith(b"\xef\xbb\xbf")
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))
    assert [(row["conversation_id"], row["text"]) for row in rows] == [
        ("'@c", "'=SUM(A1)"),
        ("'@c", "'+1 Привет,\n你好"),
    ]


@pytest.mark.parametrize("part_size", [1, 2**21])
def test_json_exports_have_the_apis_shape(agent, admin, monkeypatch, part_size):
    monkeypatch.setattr(exporting, "PART_CHARACTERS", part_size)
    for id in "abc":
        agent.ask(id, id=id)
    expected = [agent.conversation(id, includeFeedback=True) for id in "abc"]

    assert export(admin, all_matching(admin), "json").json() == expected
    assert [
        json.loads(line) for line in export(admin, all_matching(admin), "jsonl").text.splitlines()
    ] == expected
    streamed = agent.api.get(f"{agent.path}/conversations/export")
    assert (ok(streamed), streamed.headers["Transfer-Encoding"]) == (expected, "chunked")
    assert ok(agent.api.get(f"{agent.path}/conversations/export?endDate=2020-01-01")) == []


@pytest.mark.parametrize("cause", ["deletion", "privacy mode", "time"])
def test_an_export_file_goes_with_what_it_holds(api, agent, admin, cause):
    agent.ask("Hi", id="c")
    url = export(admin, all_matching(admin), "json").url
    folder = str(Export.objects.get().pk)

    if cause == "deletion":
        api.delete(f"{agent.path}/conversations/c")
    elif cause == "privacy mode":
        api.patch("/configuration", json={"maxRetentionDays": 0})
    else:
        Export.objects.update(expires_at=timezone.now())
        admin.submit("/settings/retention/sweep/")
        run_jobs()

    assert admin.get(url).status_code == 404
    assert folder not in uploads.listing("exports")[0]


def test_a_full_disk_fails_the_export_plainly_and_it_can_be_retried(agent, admin, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    agent.ask("Hi", id="c")
    job = open_dialog(admin, "export", all_matching(admin))(format="json").headers["Location"]
    with monkeypatch.context() as patch:
        patch.setattr(default_storage._wrapped, "_save", full)
        run_jobs()

    assert "The disk is full" in admin.read("/settings/jobs/")
    admin.submit(f"{job}retry/")
    run_jobs()
    assert "Download 1 conversation" in admin.read(job)


def test_an_export_imports_whole_and_only_once(api, agent, provider, model, admin):
    ann = api.token("ann")
    question = user("Hi", "u1", metadata={"turnContext": {"page": "home"}})
    agent.ask(question, id="c", headers=ann)
    model.will(Think("Hm"), Call("lookup", {"q": 1}))
    agent.vote(
        ok(agent.ask(question, id="c", headers=ann, stream=False))["id"], 0, ann, notes="Bad"
    )
    content = agent.api.get(f"{agent.path}/conversations/export").content
    other = api.agent(provider)

    assert "1 conversation imported." in upload(admin, other, content)
    assert "0 conversations imported. 1 already there." in upload(admin, other, content)
    [before], [after] = json.loads(content), ok(api.get(f"{other.path}/conversations/export"))
    for name in ("title", "createdAt", "userToken", "totalTokens", "messages", "replacedMessages"):
        assert after[name] == before[name]
    assert after["feedback"][0]["notes"] == "Bad"
    assert titles(admin, q="home", source="import", review="attention") == ["Hi"]
    assert not waiting_uploads()


def test_old_and_broken_records_are_reported_and_the_rest_are_kept(agent, admin):
    report = upload(admin, agent, json.dumps([record("old", 100), {"id": "x"}, record("new")]))

    assert (
        "1 conversation imported. 1 past retention, not stored. 1 unreadable. Record 2: createdAt"
        in report
    )
    assert [row.external_id for row in Conversation.objects.all()] == ["new"]


def test_a_number_of_any_length_is_read(agent, admin):
    upload(admin, agent, json.dumps([record(123456789012345678901)]))

    assert agent.listed() == ["123456789012345678901"]


@pytest.mark.parametrize(
    "save",
    [
        lambda rows: (
            json.dumps(rows, ensure_ascii=False, indent=2).replace("\n", "\r\n").encode("utf-8-sig")
        ),
        lambda rows: json.dumps(rows, ensure_ascii=False).encode("utf-16"),
        lambda rows: json.dumps(rows, ensure_ascii=False).encode("utf-16-be"),
        lambda rows: json.dumps(rows, ensure_ascii=False).encode("cp1252"),
        lambda rows: "\n\n".join(map(json.dumps, rows)).encode(),
        lambda rows: "\n".join(json.dumps({"data": [1]} | row) for row in rows).encode(),
        lambda rows: json.dumps({"memories": [], "conversations": rows}).encode(),
    ],
)
def test_files_as_people_save_them(agent, admin, save):
    upload(admin, agent, save([record("a"), record("b")]))

    assert [agent.said(id) for id in "ab"] == [["Où est mon café ?"]] * 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" ", "is empty"),
        (b'[{"id": "secret', "not valid JSON at record 1, line 1, column 16"),
        (b"[]", "holds no conversations"),
        (b'[{"id": "a"}, 7]', "None of the file's records could be read"),
        pytest.param(b"[" * 40_000 + b"]" * 40_000, "more than 200 levels deep", id="deep"),
        pytest.param(b"[[" + b"0," * 1_100_000 + b"0]]", "over 1,000,000 values", id="wide"),
        ('["Привет"]'.encode("cp1251"), "Save it as UTF-8"),
    ],
)
def test_an_unreadable_file_is_refused_with_its_cause(agent, admin, content, cause):
    assert cause in upload(admin, agent, content)
    assert "secret" not in str(list(Job.objects.values()))
    assert not waiting_uploads()


def test_an_upload_over_the_limit_is_refused(agent, admin, settings):
    settings.MAX_UPLOAD_BYTES = 2**20
    refused = admin.submit(
        "/conversations/upload/", agent=agent.id, files={"file": ("big.json", b" " * 2**21)}
    )

    assert (refused.status_code, "1 MB" in words(refused)) == (413, True)


@given(
    st.lists(st.text(st.characters() | st.sampled_from("\\u\ud83d\ude00\x00"))), st.integers(0, 30)
)
def test_any_text_survives_the_streaming_reader(texts, offset):
    texts = ["x" * (2**16 - offset) + text for text in texts[:1]] + texts
    file = io.BytesIO(json.dumps(texts).encode())

    assert [clean_json(text) for text in reading.json_records(file, ())] == [
        clean(text) for text in texts
    ]


def test_an_import_does_not_bring_back_an_erased_user(api, admin, agent):
    ok(api.delete("/user-data/ann"))
    records = [record("before"), record("since", 0), record("other") | {"userToken": "bo"}]

    report = upload(admin, agent, json.dumps(records))

    assert "1 of users who have been erased, not stored" in report
    assert sorted(agent.listed()) == ["other", "since"]
