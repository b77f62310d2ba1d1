"""Who may point a crawl where. Apart from the test's own site, no address here is connected to."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import AsyncMock, Mock

import httpx2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.knowledge.models import Index
from agents.websites import crawling, links, sitemaps
from agents.websites.fetching import Failed, retry_after
from agents.websites.models import Website
from dashboard.errors import Invalid
from dashboard.outbound import addresses
from tests.support.crawling import days_pass
from tests.support.http import words
from tests.support.website import Served, Site, html, redirect, sitemap

pytestmark = pytest.mark.database_independent
PUBLIC = "93.184.216.34"


def run(step):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(asyncio.run, step).result()


@pytest.fixture
def dns(monkeypatch):
    names = {}
    monkeypatch.setattr("socket.getaddrinfo", lambda host, *_: [(2, 1, 6, "", (names[host], 80))])
    return names


@pytest.mark.parametrize(
    "host",
    ["127.0.0.1", "2130706433", "0.0.0.0", "LocalHost.", "a.localhost", "10.1.2.3", "100.64.0.1",
     "192.168.0.1:8080", "[::1]", "[::ffff:10.0.0.1]", "[64:ff9b::a00:1]", "[fd12::1]"],
)  # fmt: skip
def test_a_private_address_takes_an_admin(host):
    assert crawling.checked(f"http://{host}/", may_be_private=True)
    with pytest.raises(Invalid, match="Only an admin"):
        crawling.checked(f"http://{host}/", may_be_private=False)


@pytest.mark.parametrize("host", ["169.254.169.254", "metadata.google.internal", "[fe80::1]"])
def test_not_even_an_admin_may_name_a_metadata_address(host):
    with pytest.raises(Invalid, match="Link-local"):
        crawling.checked(f"http://{host}/", may_be_private=True)


@pytest.mark.parametrize("address", ["10.0.0.5", "169.254.169.254"])
def test_a_name_is_checked_before_a_request_and_again_once_connected(dns, address):
    request = httpx2.Request("GET", "http://help.test/")
    dns["help.test"] = address
    with pytest.raises(addresses.ForbiddenAddress):
        run(addresses.guard_public(request))

    dns["help.test"] = PUBLIC
    run(addresses.guard_public(request))
    trace = request.extensions["trace"]
    run(trace("connection.connect_tcp.started", {"host": "help.test", "port": 80}))
    stream = Mock(get_extra_info=lambda name: (address, 80), aclose=AsyncMock())
    with pytest.raises(addresses.ForbiddenAddress):
        run(trace("connection.connect_tcp.complete", {"return_value": stream}))
    stream.aclose.assert_awaited_once()


def test_a_proxy_may_be_private(dns):
    dns |= {"help.test": PUBLIC, "proxy.test": "10.0.0.5"}
    request = httpx2.Request("GET", "http://help.test/")
    run(addresses.guard_public(request))
    trace = request.extensions["trace"]
    stream = Mock(get_extra_info=lambda name: ("10.0.0.5", 80), aclose=AsyncMock())

    run(trace("connection.connect_tcp.started", {"host": "proxy.test", "port": 80}))
    run(trace("connection.connect_tcp.complete", {"return_value": stream}))

    stream.aclose.assert_not_awaited()


def test_an_admins_public_site_may_not_turn_private(db, dns):
    dns |= {"help.test": PUBLIC, "wiki.test": "10.0.0.5"}
    index = Index.objects.create(name="help")

    assert not crawling.add(index, "help.test", may_be_private=True).may_be_private
    assert crawling.add(index, "wiki.test", may_be_private=True).may_be_private
    assert not crawling.add(index, "wiki.test/hr", may_be_private=False).may_be_private


def test_an_editor_is_told_why_an_address_is_refused(crawler, site, signed_in):
    editor = signed_in("editor")

    for address, cause in {
        site.url: "Only an admin can add such an address.",
        "ftp://127.0.0.1/": "starts with http:// or https://",
        "http://me:secret@127.0.0.1/": "Leave the user name and password out",
    }.items():
        refused = editor.submit(f"{crawler.rows}new/", address=address, refresh="daily")
        assert refused.status_code == 422
        assert cause in words(refused)
    assert not Website.objects.exists()


def test_a_scheduled_read_keeps_the_rule_of_whoever_added_the_site(crawler, site):
    site.pages = {"/help/": html("Help")}
    crawler.add()
    days_pass(8)
    assert "1 unchanged" in crawler.report

    Website.objects.update(may_be_private=False)
    site.log.clear()
    days_pass(8)

    assert "on a private network" in crawler.report
    assert site.asked == []


def test_leave_for_one_private_site_is_not_leave_for_another(crawler, site):
    other = Site()
    site.pages = {
        "/robots.txt": Served(f"Sitemap: {other.url}/map.xml", type="text/plain"),
        "/help/": html("Help", "away", f"{other.url}/help/a.pdf"),
        "/help/away": redirect(f"{other.url}/help/"),
    }

    assert f"{other.url}/map.xml This address is on a private" in crawler.add()
    site.pages["/robots.txt"] = redirect(f"{other.url}/robots.txt")
    assert "on a private network" in crawler.again()

    other.close()
    assert other.asked == []


def test_spellings_of_an_address_share_a_key():
    spellings = [
        "https://example.com/help/?a=1&b=2",
        "HTTP://WWW.Example.com:80/help/index.html?b=2&utm_medium=x&a=1#top",
        "https://example.com/x/../h%65lp?a=1&b=2&fbclid=9",
    ]

    assert {links.key_of(links.resolve(each)) for each in spellings} == {"example.com/help?a=1&b=2"}


@given(
    st.lists(st.sampled_from([*"/?#&=%:@[]. \\\0é", "..", "//", "http:", "a" * 300]) | st.text())
)
def test_any_link_is_refused_or_can_be_stored_and_asked_for(parts):
    url = links.resolve("".join(parts), "https://example.com/help/")

    if url is not None:
        assert url.isascii()
        assert len(links.key_of(url)) <= 255
        assert url in links.Scope.under(url)


@given(st.integers(0, 300), st.binary(max_size=20))
def test_a_damaged_sitemap_gives_addresses_or_a_reason(place, damage):
    whole = sitemap("https://example.com/a 2024-01-01", "https://example.com/b").body.encode()
    try:
        found = list(sitemaps.entries(whole[:place] + damage, "https://example.com/"))
    except Failed as reason:
        assert "sitemap" in str(reason) or "compression" in str(reason)  # noqa: PT017
    else:
        assert all(entry.url.startswith("http") for entry in found)


@given(st.text() | st.integers().map(str) | st.datetimes().map(lambda at: at.ctime()))
def test_retry_after_is_a_wait_or_nothing(header):
    assert (retry_after(header) or 0) >= 0
