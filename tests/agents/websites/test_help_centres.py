"""The addresses that people paste, on sites that are laid out as the usual products lay them out."""

import pytest
from django.core.management import call_command
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.websites import exclusions, sitemaps
from agents.websites.fetching import Failed
from tests.support.http import words
from tests.support.inbox import on_a_thread, run_jobs
from tests.support.website import Served, html, redirect, sitemap

once = pytest.mark.database_independent
DOCUSAURUS = '<meta name="generator" content="Docusaurus v3.9">'


def listing(title, *links, menu=()):
    return html(title, *menu, text="".join(f'<a href="{link}">{link}</a> ' for link in links))


@pytest.fixture
def docusaurus(site):
    site.pages = {
        "/": html("Front", "/docs/intro", "/blog/"),
        "/docs/intro": html("Intro", "/", "/docs/category/setup", head=DOCUSAURUS),
        "/docs/category/setup": html("Setup", "/docs/intro", head=DOCUSAURUS),
        "/docs/setup/folded": html("Folded", head=DOCUSAURUS),
        "/blog/": html("Blog"),
    }
    site.pages["/sitemap.xml"] = sitemap(*(site.url + path for path in site.pages))
    return ["/docs/category/setup", "/docs/intro", "/docs/setup/folded"]


@once
@pytest.mark.parametrize("address", ["/docs/", "/docs/intro", "/docs/category/setup"])
def test_documentation_is_read_whole_from_any_way_in(crawler, site, docusaurus, address):
    assert "3 pages added" in crawler.add(address)
    assert sorted(crawler.held) == docusaurus

    site.pages["/docs/new"] = html("New")
    site.pages["/sitemap.xml"] = sitemap(f"{site.url}/docs/new")
    assert "1 page added, 3 unchanged" in crawler.again()


@once
def test_a_folder_with_no_page_and_no_sitemap_is_found_from_above(crawler, site, docusaurus):
    site.pages["/sitemap.xml"] = html("An app that answers at every address")
    site.pages["/docs/"] = Served(status=403)

    assert "Could not be read" not in crawler.add("/docs/")
    assert sorted(crawler.held) == docusaurus[:2]

    site.pages = {}
    assert "no such page (404). Nothing was removed." in crawler.again()
    assert len(crawler.held) == 2


@once
def test_one_article_can_be_read_alone(crawler, site, docusaurus):
    site.pages |= {f"/docs/{n}": html(f"Page {n}") for n in range(3)}
    site.pages["/docs/setup/folded"] = html("Folded", "/docs/0", "/docs/1", "/docs/2")
    assert "all the pages under /docs/ are read" in crawler.add("/docs/intro")

    assert "5 removed" in crawler.add("/docs/intro", stay="on")
    assert list(crawler.held) == ["/docs/intro"]


CENTRES = {
    "Zendesk": ("/hc/en-us", "categories/1-A", "sections/2-B", "sections/9-Z", "articles/{}-T"),
    "Intercom": ("/en", "collections/1-a", "collections/2-b", "collections/9-z", "articles/{}-t"),
    "Freshdesk": ("/support/solutions", "1", "folders/2", "folders/9", "articles/{}-t"),
    "Help Scout": ("", "collection/1-a", "category/2-b", "category/9-z", "article/{}-t"),
}
POSTS = ["/hc/en-us/community/posts/5-Angry", "/support/discussions/topics/5"]


def centre(site, product):
    root, *names = CENTRES[product]
    top, section, other, article = (f"{root}/{name}" for name in names)
    first, second, foreign = map(article.format, (11, 12, 19))
    site.pages = {
        f"{root}/": listing("Home", top, *POSTS),
        top: listing("Top", section, other),
        section: listing("Section", first, f"{section}?page=2", *POSTS, menu=[top, other, foreign]),
        f"{section}?page=2": listing("More", second),
        other: listing("Other", foreign),
        **{path: listing(path, foreign, menu=[f"{root}/"]) for path in (first, second, foreign)},
        **{path: html(path) for path in POSTS},
    }
    site.pages["/map.xml"] = sitemap(*(site.url + path for path in site.pages))
    site.pages["/robots.txt"] = Served(f"Sitemap: {site.url}/map.xml", type="text/plain")
    return top, section, [first, second, foreign]


@once
@pytest.mark.parametrize("product", CENTRES)
def test_a_section_gives_its_own_articles_and_a_category_those_of_its_sections(
    crawler, site, product
):
    top, section, articles = centre(site, product)

    crawler.add(section)
    assert sorted(crawler.held) == articles[:2]

    crawler.add(top)
    assert set(articles) <= set(crawler.held)
    assert not set(POSTS) & set(site.asked)


@once
@pytest.mark.parametrize("address", ["/", "/hc/en-us/", "/hc/en-us/articles/11", "/map.xml"])
def test_a_help_centre_is_read_without_its_community(crawler, site, address):
    *_, articles = centre(site, "Zendesk")
    site.pages |= {"/": redirect("/hc/en-us/"), "/hc/en-us/articles/11": redirect(articles[0])}

    crawler.add(address)

    assert set(articles) <= set(crawler.held)
    assert not set(POSTS) & set(site.asked)


@once
def test_a_page_that_only_lists_others_is_followed_and_is_no_document(crawler, site):
    topics = ["returning-a-kettle", "delivery-and-tracking", "how-to-reach-us"]
    seen_also = "".join(f'<a href="{topic}">{topic}</a> ' for topic in topics)
    card = '<a href="all"><h2>Orders</h2><p>Returns, delivery and how to reach us</p></a>'
    elsewhere = '<a href="tel:5550100">Call us</a> <a href="https://example.com/">Our forum</a>'
    site.pages = {
        "/help/": f"<main><h1>How can we help?</h1><p>Welcome!</p>{card}</main>",
        "/help/all": listing("Orders", *topics),
        "/help/returning-a-kettle": html("Returns", text=f"Return it in 30 days. {seen_also}"),
        "/help/delivery-and-tracking": html("Delivery", text="It is free. " * 12 + seen_also * 20),
        "/help/how-to-reach-us": html("Contact", text=elsewhere),
    }

    assert crawler.add().count("Nearly all its text is links to other pages.") == 2
    assert sorted(crawler.held) == sorted(f"/help/{topic}" for topic in topics)
    assert "0 pages added, 3 unchanged." in crawler.again()


@once
def test_a_list_is_kept_while_it_is_the_only_page(crawler, site):
    site.pages = {"/help/": listing("Help", "returns", "delivery")}
    crawler.add()
    assert list(crawler.held) == ["/help/"]

    site.pages["/help/returns"] = html("Returns")
    crawler.again()
    assert list(crawler.held) == ["/help/returns"]


@once
def test_a_community_is_read_when_its_own_address_is_pasted(crawler, site):
    centre(site, "Zendesk")

    crawler.add("/hc/en-us/community/")

    assert list(crawler.held) == POSTS[:1]


def test_paths_are_left_out_and_can_be_let_in_again(crawler, site):
    paths = ["/help/old", "/help/old/a", "/help/older", "/help/de/gr%C3%B6%C3%9Fe", "/help/go"]
    site.pages = {"/help/": html("Help", *paths), "/help/go": redirect("/help/old/a")}
    site.otherwise = lambda path: html(path) if "help" in path else Served(status=404)

    def leave_out(lines):
        return crawler.admin.submit(f"{crawler.url}exclude/", excluded=lines)

    assert "These paths are left out: /help/old/" in crawler.add(excluded=f"{site.url}/help/old/")
    assert sorted(crawler.held) == ["/help/", paths[3], "/help/older"]
    assert not set(paths[:2]) & set(site.asked)

    leave_out("/help/*/größe\r\n\r\n/help/older")
    assert list(crawler.held) == ["/help/"]
    run_jobs()
    assert sorted(crawler.held) == ["/help/", *paths[:2]]

    assert "Begin it with a slash" in words(leave_out("https://example.com/help/a"))
    assert "would leave out the website" in words(leave_out("/help"))


@once
def test_the_command_leaves_out_paths_and_remembers_them(crawler, site):
    site.pages = {"/help/": html("Help", "a", "b"), "/help/a": html("A"), "/help/b": html("B")}

    for flags in (["--exclude", "/help/a"], []):
        on_a_thread(call_command, "import_knowledge", "help", f"{site.url}/help/", *flags)

    assert sorted(crawler.held) == ["/help/", "/help/b"]


ATOM = 'xmlns="http://www.w3.org/2005/Atom"'
LISTS = {
    "text": ("\ufeff{0}\r\n\r\n# later\r\n{1}", "text/plain"),
    "RSS": (
        "<rss><channel><link>/no</link><image><url>/no</url></image><item><link>{0}</link></item>"
        "<item><guid>{1}</guid></item></channel></rss>",
        "application/rss+xml",
    ),
    "Atom": (
        f'<?xml version="1.0"?><feed {ATOM}><entry><link rel="edit" href="/no"/><link href="{{0}}"/>'
        '</entry><entry><link rel="alternate" href="{1}"/></entry></feed>',
        "application/atom+xml",
    ),
}


@once
@pytest.mark.parametrize("kind", LISTS)
def test_a_list_or_a_feed_is_a_sitemap(crawler, site, kind):
    text, media_type = LISTS[kind]
    site.pages = {"/feed": Served(text.format(f"{site.url}/a", f"{site.url}/b"), type=media_type)}
    site.pages |= {"/a": html("A"), "/b": html("B")}

    assert "2 pages added" in crawler.add("/feed")
    assert "/no" not in site.asked


@once
@pytest.mark.parametrize(("label", "codec"), [("Windows-31J", "cp932"), ("UTF-16", "utf-16")])
def test_pages_and_sitemaps_are_read_in_the_charset_that_they_declare(crawler, site, label, codec):
    listed = sitemap(f"{site.url}/①").body.strip().replace("UTF-8", label)
    page = Served(html("①返品").encode(codec), type=f"text/html; charset={label}")
    site.pages = {"/map.xml": Served(listed.encode(codec), type="text/xml"), "/%E2%91%A0": page}

    crawler.add("/map.xml")

    assert "①返品" in crawler.held["/%E2%91%A0"]


PIECES = ["<rss>", "<feed>", "<urlset>", "<item>", "<entry>", "<url>", "<link>", "<loc>", "</"]
PIECES += ["https://a.example/", "\n", "<!--", "-->", "\0", "é", "[", '<link href="x"/>', "</url>"]


@once
@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join))
def test_any_sitemap_is_refused_or_gives_web_addresses(text):
    try:
        found = list(sitemaps.entries(text.encode(), "https://a.example/"))
    except Failed:
        return
    assert all(entry.url.startswith("https://") and entry.url.isprintable() for entry in found)


@once
@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.text("ab[]!.é-", min_size=1, max_size=4), min_size=1, max_size=3))
def test_a_path_covers_what_is_under_it_and_not_its_namesakes(names):
    address = "https://a.example/" + "/".join(names)
    paths = exclusions.checked([address], "https://a.example/")

    assert exclusions.covers(paths, address)
    assert exclusions.covers(paths, f"{address}/more?page=2")
    assert not exclusions.covers(paths, f"{address}s")
