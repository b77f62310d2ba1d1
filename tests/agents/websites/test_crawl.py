"""What a crawl finds, and what it leaves alone."""

import gzip
import re

import pytest

from agents.websites import crawling, fetching, frontier
from tests.support.website import Served, html, redirect, sitemap

once = pytest.mark.database_independent


def pdf(text):
    stream = f"BT /F1 12 Tf 72 720 Td ({text}) Tj ET"
    objects = [
        "<</Type/Catalog/Pages 2 0 R>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        "<</Type/Page/Parent 2 0 R/MediaBox[0 0 612 792]/Contents 4 0 R"
        "/Resources<</Font<</F1<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>",
        f"<</Length {len(stream)}>>stream\n{stream}\nendstream",
    ]
    file, table = "%PDF-1.4\n", "xref\n0 5\n0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += f"{len(file):010} 00000 n \n"
        file += f"{number} 0 obj\n{body}\nendobj\n"
    file += f"{table}trailer<</Size 5/Root 1 0 R>>\nstartxref\n{len(file)}\n%%EOF"
    return Served(file, type="application/pdf")


def test_pages_under_the_address_and_their_pdfs_become_documents(crawler, site):
    outside = ["/blog/", "/helpers", "mailto:a@example.com", "logo.png", "http://[bad"]
    site.pages = {
        "/help": redirect("/help/"),
        "/help/": html("Help", "returns", "größe", "/files/Care%20guide.pdf", "away", *outside),
        "/help/returns": html("Returns", text="Send it back within 30 days."),
        "/help/gr%C3%B6%C3%9Fe": Served(
            html("Размер").encode("cp1251"), type="text/html; charset=windows-1251"
        ),
        "/help/away": redirect("/blog/"),
        "/files/Care%20guide.pdf": pdf("Wax the boots twice a year."),
    }

    report = crawler.add("/help")

    assert "4 pages added" in report
    assert f"It redirects to {site.url}/blog/, which is outside this website." in report
    assert sorted(site.asked) == sorted([*site.pages, "/robots.txt"])
    assert "within 30 days" in crawler.held["/help/returns"]
    assert "Menu item" not in crawler.held["/help/"]
    assert "Размер" in crawler.held["/help/gr%C3%B6%C3%9Fe"]
    assert "Wax the boots" in crawler.held["/files/Care%20guide.pdf"]
    assert {each.source for each in crawler.index.documents.all()} == {crawler.website.source}
    assert f"{site.host}/help Website, read every week 4 Read" in crawler.admin.read(crawler.rows)
    assert "Returns" not in crawler.admin.read(crawler.url, state="skipped")
    assert "4 pages added" in crawler.admin.read(crawler.website.job.get_absolute_url())


@once
def test_copies_of_a_page_are_one_document(crawler, site):
    spellings = ["a#top", "a?utm_source=mail", "a/", "index.html", "./?gclid=1"]
    site.pages = {
        "/help/": html("Help", "print", "old", *spellings, "a?ref=menu", "b", "c", "moved"),
        "/help/print": html("A, to print", head='<link rel="canonical" href="a">'),
        "/help/a": html("A"),
        "/help/a?ref=menu": html("A"),
        "/help/old": redirect("b"),
        "/help/b": html("B", head='<link rel="canonical" href="/help/">'),
        "/help/c": html("C", head='<link rel="canonical" href="missing">'),
        "/help/moved": html("Moved", head='<meta http-equiv="refresh" content="0; url=c">'),
    }

    report = crawler.add()

    assert sorted(crawler.held) == ["/help/", "/help/a", "/help/b", "/help/c"]
    assert len(site.asked) == len(set(site.asked))
    assert f"It is a copy of {site.url}/help/a" in report
    assert "0 pages added, 4 unchanged." in crawler.again()


@once
def test_robots_txt_and_noindex_are_obeyed(crawler, site, monkeypatch):
    waits = []
    monkeypatch.setattr(fetching.Fetcher, "_wait", lambda self, seconds: waits.append(seconds))
    site.pages = {
        "/robots.txt": Served("User-agent: *\nDisallow: /*/staff\nCrawl-delay: 7", type="text/plain"),
        "/help/": html("Help", "staff", "door", "tag", "header", "others", "end"),
        "/help/door": redirect("staff/list"),
        "/help/tag": html("Tag", "deep", head='<meta name="ROBOTS" content="NoIndex, follow">'),
        "/help/header": Served(html("Header"), headers={"X-Robots-Tag": "noindex"}),
        "/help/others": Served(html("Others"), headers={"X-Robots-Tag": "otherbot: noindex"}),
        "/help/deep": html("Deep", head='<meta name="robots" content="max-image-preview:none">'),
        "/help/end": html("End", "never", head='<meta name="robots" content="nofollow">'),
    }  # fmt: skip

    report = crawler.add()

    assert sorted(crawler.held) == ["/help/", "/help/deep", "/help/end", "/help/others"]
    assert sorted(site.asked) == sorted(site.pages)
    assert set(waits[1:]) == {7}
    assert "robots.txt does not allow" in report
    assert "asks not to be indexed" in report


@once
def test_a_busy_site_is_given_the_time_that_it_asks_for(crawler, site, monkeypatch):
    waits = []
    monkeypatch.setattr(fetching.Fetcher, "_wait", lambda self, seconds: waits.append(seconds))
    answers = [Served(status=429, headers={"Retry-After": "9"}), html("A")]
    site.pages = {"/help/": html("Help", "a", "b"), "/help/a": lambda: answers.pop(0)}

    assert "2 pages added" in crawler.add()
    assert 9 in waits

    answers.append(Served(status=429, headers={"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}))
    assert "asked to be left alone for now (error 429)" in crawler.again()
    assert site.asked[-1] == "/help/a"
    assert len(crawler.held) == 2


@once
@pytest.mark.parametrize(
    ("address", "expected"),
    [("/sitemap.xml", ["/blog/post", "/help/alone"]), ("/help/", ["/help/", "/help/alone"])],
)
def test_a_sitemap_is_read_when_pasted_or_named_in_robots_txt(crawler, site, address, expected):
    listed = sitemap(f"{site.url}/help/alone", f"{site.url}/blog/post", "ftp://127.0.0.1/file")
    site.pages = {
        "/robots.txt": Served(f"Sitemap: {site.url}/sitemap.xml", type="text/plain"),
        "/sitemap.xml": redirect("/maps/all.xml"),
        "/maps/all.xml": sitemap(f"{site.url}/1.xml.gz", f"{site.url}/sitemap.xml", kind="sitemap"),
        "/1.xml.gz": Served(gzip.compress(listed.body.encode()), type="application/x-gzip"),
        "/help/": html("Help"),
        "/help/alone": html("Alone"),
        "/blog/post": html("Post", "unlisted"),
    }

    crawler.add(address)

    assert sorted(crawler.held) == expected
    assert "/blog/unlisted" not in site.asked
    assert "0 pages added, 2 unchanged." in crawler.again()


@once
def test_traps_end_in_a_line_of_the_report(crawler, site, monkeypatch):
    monkeypatch.setattr(frontier, "MAX_DATES", 4)
    monkeypatch.setattr(frontier, "MAX_DEPTH", 6)
    huge = gzip.compress(b"<p>" + b"a" * 6_000_000)
    site.pages = {
        "/help/": html(
            "Help", "days?year=2020", "n1", "x/", "loop", "huge", "packed", "app", "film"
        ),
        "/help/loop": redirect("pool"),
        "/help/pool": redirect("loop"),
        "/help/huge": "<p>" + "a" * 5_000_000,
        "/help/packed": Served(huge, headers={"Content-Encoding": "gzip"}),
        "/help/app": '<div id="root"></div><script src="app.js"></script>',
        "/help/film": Served("...", type="video/mp4"),
    }
    site.otherwise = lambda path: html(
        path, "x/" if "x/" in path else re.sub(r"\d+", lambda number: str(int(number[0]) + 1), path)
    )

    crawler.add()

    lines = "\n".join(crawling.report_lines(crawler.website.job)).replace(site.url, "")
    for line in (
        "/help/days?year=* looks like an endless calendar. Only 4 such pages were read.",
        "A chain of links looks endless. Only its first 6 pages were read.",
        "Links that repeat a folder without end",
        "/help/loop: It redirects in a loop.",
        "/help/huge: It is over the limit of 5 MB.",
        "/help/packed: It is over the limit of 5 MB.",
        "/help/app: The page is drawn by scripts",
        "/help/film: It is neither a web page nor a PDF.",
    ):
        assert line in lines
    assert "endless calendar. Only 4" in crawler.again()
    assert len(crawler.held) == 1 + 4 + 6 + 3


@once
def test_a_list_of_dated_pages_is_no_calendar(crawler, site, monkeypatch):
    monkeypatch.setattr(frontier, "MAX_DATES", 2)
    site.pages = {"/help/": html("Releases", "2024-01-09", "2024-02-11", "2024-03-02")}
    site.otherwise = html

    assert "4 pages added" in crawler.add()


@once
def test_an_address_with_nothing_to_read_says_why(crawler, site, monkeypatch):
    monkeypatch.setattr("agents.websites.sitemaps.MAX_FILE_BYTES", 10**6)
    site.pages = {
        "/robots.txt": Served("User-agent: Greenroom\nDisallow: /closed", type="text/plain"),
        "/app": "<script>draw()</script>",
        "/members": Served(status=403),
        "/old": redirect("/new"),
        "/empty.xml": sitemap(),
        "/huge.xml.gz": Served(gzip.compress(b" " * 2_000_000), type="application/gzip"),
    }

    for path, cause in {
        "/app": "No page had text to read. The page is drawn by scripts",
        "/closed": "robots.txt does not allow",
        "/missing": "there is no such page (404)",
        "/members": "asks for a sign-in",
        "/old": f"It redirects to {site.url}/new",
        "/empty.xml": "The sitemap lists no page",
        "/huge.xml.gz": "It unpacks to over the limit of 1 MB",
    }.items():
        report = crawler.add(path)
        assert "The website could not be read" in report
        assert cause in report


@once
def test_one_odd_page_does_not_stop_the_rest(crawler, site):
    odd = [
        Served(""),
        Served("<!-- -->"),
        Served(bytes(range(256))),
        Served("<div>" * 5000 + "Deep"),
        Served("%PDF-1.4 cut short", type="application/pdf"),
        Served("Not packed", headers={"Content-Encoding": "gzip"}),
        Served(html("Null\0", "\0", head='<base href="http://[">'), type="text/html; charset=x"),
        Served(html("É").encode("latin1"), type="text/html; charset=zlib"),
        Served(html("Tag"), etag=False, headers={"ETag": '"é"'}),
        Served(status=302),
        Served(status=304),
        redirect("http://127.0.0.1:99999/"),
        redirect("javascript:go()"),
    ]
    site.pages = {f"/help/{number}": served for number, served in enumerate(odd)}
    site.pages |= {"/help/": html("Help", *site.pages, "last"), "/help/last": html("Last")}

    for report in (crawler.add(), crawler.again()):
        assert "The website could not be read" not in report
        assert "Waiting" not in report
    assert "/help/last" in crawler.held


@once
def test_a_page_or_a_sitemap_past_the_caps_fails_alone(crawler, site, monkeypatch):
    monkeypatch.setattr("dashboard.jobs.capped._SECONDS", 1)
    monkeypatch.setattr("dashboard.jobs.capped._SECONDS_PER_MB", 0)
    endless = gzip.compress(b"<urlset>" + b"<url/>" * 8_000_000)
    site.pages = {
        "/help/": '<p>Welcome. <a href="dense">Dense</a> <a href="returns">Returns</a>',
        "/help/dense": "<p>x" * 1_200_000,
        "/help/returns": "<p>Within 30 days.",
        "/endless.xml.gz": Served(endless, type="application/gzip"),
    }

    crawler.add()
    failed = crawler.website.pages.get(url__endswith="dense")

    assert set(crawler.held) == {"/help/", "/help/returns"}
    assert (failed.state, "which is the limit" in failed.note) == ("failed", True)
    assert "which is the limit" in crawler.add("/endless.xml.gz")
