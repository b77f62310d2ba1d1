import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

from dashboard.outbound import addresses
from dashboard.outbound.transport import checked_socket


# The rule is tested on the function alone. No connection is made.
@pytest.mark.parametrize(
    "host",
    ["169.254.169.254", "2852039166", "0xa9.0xfe.1.1", "[fe80::1]", "[::ffff:169.254.0.1]",
     "[64:ff9b::a9fe:a9fe]", "[fd00:ec2::254]", "Metadata.Google.Internal.", "100.100.100.200"],
)  # fmt: skip
def test_link_local_and_metadata_addresses_are_refused(host):
    with pytest.raises(addresses.ForbiddenAddress):
        addresses.check_url(f"http://{host}/v1")


@pytest.mark.parametrize(
    "url", ["http://127.0.0.1:11434/v1", "http://10.0.0.5", "https://example.com"]
)
def test_loopback_private_and_public_addresses_are_allowed(url):
    assert addresses.check_url(f" {url}/ ") == url


def test_a_name_that_resolves_to_a_forbidden_address_is_refused(monkeypatch):
    monkeypatch.setattr("socket.getaddrinfo", lambda *_: [(2, 1, 6, "", ("169.254.169.254", 80))])
    step = addresses.check_connection(
        "connection.connect_tcp.started", {"host": "a.test", "port": 80}
    )

    with pytest.raises(addresses.ForbiddenAddress), ThreadPoolExecutor() as pool:
        pool.submit(asyncio.run, step).result()
    with pytest.raises(addresses.ForbiddenAddress):
        checked_socket((2, 1, 6, "", ("169.254.169.254", 80)))
