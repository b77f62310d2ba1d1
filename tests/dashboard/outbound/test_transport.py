"""How providers are reached: over TLS, and through a proxy."""

import ssl

import pytest

from tests.support.http import ok, streamed_text
from tests.support.model_server import ModelServer
from tests.support.services import certify, free_port

pytestmark = pytest.mark.database_independent


class SecureModelServer(ModelServer):
    def __init__(self, certificate, key):
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(certificate, key)
        super().__init__()
        self.url = self.url.replace("http", "https")

    def get_request(self):
        connection, address = super().get_request()
        return self.tls.wrap_socket(connection, server_side=True), address


def test_certificates_are_checked_and_the_environments_proxy_is_used(installation, model, tmp_path):
    (tmp_path / "stranger").mkdir()
    trusted = SecureModelServer(*certify(tmp_path))
    stranger = SecureModelServer(*certify(tmp_path / "stranger"))
    installation.environment |= {
        "SSL_CERT_FILE": str(tmp_path / "certificate.pem"),
        "http_proxy": model.url,
        "https_proxy": f"http://127.0.0.1:{free_port()}",
        "no_proxy": "127.0.0.1",
    }
    api = installation.serve().api
    beyond = f"http://localhost:{free_port()}/v1"

    assert streamed_text(api.agent(api.provider(trusted)).ask("Hi")) == "Hello there."
    refused = api.agent(api.provider(stranger)).ask("Hi", stream=False)
    assert ("certificate" in ok(refused, 424)["message"], stranger.requests) == (True, [])
    assert streamed_text(api.agent(api.provider(model, baseUrl=beyond)).ask("Hi")) == "Hello there."
    assert model.last.path == f"{beyond}/chat/completions"
