"""What particular models and their hosts ask of us. The hub and the providers are local stand-ins."""

import hashlib
import json
import struct
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from huggingface_hub import constants
from tokenizers import Tokenizer, models, pre_tokenizers

from agents.embedding.embedder import Unavailable
from agents.embedding.local import Local
from agents.embedding.models import EmbeddingChoice
from agents.embedding.remote import Remote
from agents.knowledge import vectors
from tests.support.http import ok
from tests.support.inbox import run_jobs
from tests.support.knowledge import add_documents

DOCUMENTS = [{"objectID": f"d{n}", "text": f"Parcel {n} arrives soon."} for n in range(20)]
WORDS = {"?": 0, "tent": 1, "search_query": 2}


def field(number, value):
    """One field of a protobuf message."""
    if isinstance(value, int):
        return bytes([number << 3, value])
    size = [len(value)] if len(value) < 128 else [len(value) & 127 | 128, len(value) >> 7]
    return bytes([number << 3 | 2, *size]) + value


def tiny_model():
    """The files of an ONNX model that gives each word an axis, and keeps its weights apart."""

    def port(name, kind):
        return field(1, name) + field(2, field(1, field(1, kind)))

    place = field(13, field(1, b"location") + field(2, b"model.onnx_data")) + field(14, 1)
    table = field(1, 3) * 2 + field(2, 1) + field(8, b"table") + place
    look_up = field(1, b"table") + field(1, b"input_ids") + field(2, b"out") + field(4, b"Gather")
    graph = field(1, look_up) + field(2, b"tiny") + field(5, table)
    graph += field(11, port(b"input_ids", 7)) + field(12, port(b"out", 1))
    tokenizer = Tokenizer(models.WordLevel(WORDS, "?"))
    tokenizer.pre_tokenizer = pre_tokenizers.Whitespace()
    return {
        "tokenizer.json": tokenizer.to_str().encode(),
        "onnx/model.onnx": field(1, 8) + field(7, graph) + field(8, field(2, 13)),
        "onnx/model.onnx_data": struct.pack("<9f", 1, 0, 0, 0, 1, 0, 0, 0, 1),
    }


@pytest.fixture
def hub(monkeypatch, settings, tmp_path):
    """The files that a hub serves for any model. A number in place of a file is an error."""
    served = tiny_model()

    class Hub(BaseHTTPRequestHandler):
        def do_HEAD(self):
            found = served.get(self.path.partition("/resolve/")[2].partition("/")[2], 404)
            status, body = (found, b"") if isinstance(found, int) else (200, found)
            self.send_response(status)
            self.send_header("X-Repo-Commit", "a" * 40)
            self.send_header("ETag", f'"{hashlib.sha256(body).hexdigest()}"')
            self.send_header("Content-Length", len(body))
            self.end_headers()
            return body

        def do_GET(self):
            self.wfile.write(self.do_HEAD())

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        template = url + "/{repo_id}/resolve/{revision}/{filename}"
        monkeypatch.setattr(constants, "ENDPOINT", url)
        monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
        settings.DATA_DIR = tmp_path
        yield served
        server.shutdown()


@pytest.mark.database_independent
@pytest.mark.parametrize(
    ("config", "vector"),
    [({"pooling_mode_cls_token": True}, [0, 1, 0]), ({"pooling_mode": "lasttoken"}, [1, 0, 0])],
)
def test_a_hubs_model_comes_with_its_weights_and_its_pooling(hub, config, vector):
    hub["1_Pooling/config.json"] = json.dumps(config).encode()
    model = Local("acme/tiny")
    key_of_mean_pooling = model.key

    model.fetch()

    assert model.embed(["tent pegs"]).vectors.tolist() == [vector]
    assert model.key != key_of_mean_pooling


@pytest.mark.database_independent
def test_a_model_without_its_weights_is_not_here_and_is_completed_later(hub):
    weights, hub["onnx/model.onnx_data"] = hub["onnx/model.onnx_data"], 400
    model = Local("acme/tiny")
    with pytest.raises(Unavailable, match="could not be downloaded"):
        model.fetch()
    assert not model.is_here

    hub["onnx/model.onnx_data"] = weights
    model.fetch()

    assert model.embed(["tent"]).vectors.tolist() == [[0, 1, 0]]
    assert model.key == hashlib.sha256(b"local acme/tiny").hexdigest()[:16]


@pytest.mark.database_independent
def test_a_local_nomic_model_gets_its_prefix(hub):
    model = Local("acme/nomic-embed-text-v1.5")
    model.fetch()

    assert model.embed(["tent"], questions=True).vectors[0][WORDS["search_query"]] > 0
    assert model.embed(["tent"]).vectors[0][WORDS["search_query"]] == 0


def test_a_providers_nomic_model_gets_its_prefixes_and_is_measured_with_them(
    api, admin, model, provider
):
    admin.submit("/settings/search/", reader=provider, model="nomic-embed-text:latest")
    choice = EmbeddingChoice.current()
    EmbeddingChoice.objects.update(unrelated=0.94)
    add_documents(api, DOCUMENTS)
    run_jobs()
    assert all(text.startswith("search_document: ") for text in model.last.body["input"])

    ok(api.post("/indices/shop/query", json={"query": "When?"}))

    assert model.last.body["input"] == ["search_query: When?"]
    assert EmbeddingChoice.current().unrelated == choice.unrelated
    plain = f"{choice.provider.address} {choice.model} 0".encode()
    assert Remote(choice.provider, choice.model).key != hashlib.sha256(plain).hexdigest()[:16]


@pytest.mark.parametrize(
    ("delay", "times", "left"), [("0.01s", 3, 0), ("0.01s", 9, 20), ("3600s", 1, 20)]
)
def test_geminis_rate_limit_is_waited_out_within_reason(
    api, admin, model, monkeypatch, delay, times, left
):
    monkeypatch.setattr(vectors, "_WAITS", (0,) * 7)
    admin.submit("/settings/search/", reader=api.provider(model, "google_genai"), model="embed-1")
    wait = {"@type": "type.googleapis.com/google.rpc.RetryInfo", "retryDelay": delay}
    error = {"code": 429, "status": "RESOURCE_EXHAUSTED", "message": "Quota", "details": [wait]}
    model.will_fail(429, times=times, body=json.dumps({"error": error}))

    add_documents(api, DOCUMENTS)
    run_jobs()

    assert ok(api.get("/indices/shop"))["pending"] == left
