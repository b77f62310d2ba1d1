"""A website on loopback that answers as a web server does, and notes what it was asked."""

import hashlib
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Served:
    body: str | bytes = ""
    status: int = 200
    headers: dict = field(default_factory=dict)
    type: str = "text/html; charset=utf-8"
    etag: bool = True


def html(title, *links, text="", head=""):
    menu = "".join(f'<a href="{link}">Menu item</a>' for link in links)
    return (
        f"<!doctype html><html><head><title>{title}</title>{head}</head><body><nav>{menu}</nav>"
        f"<main><h1>{title}</h1><p>{text or f'All about {title}.'}</p></main></body></html>"
    )


def redirect(to, status=301):
    return Served(status=status, headers={"Location": to})


def sitemap(*entries, kind="url"):
    root = "urlset" if kind == "url" else "sitemapindex"
    listed = "".join(
        f"<{kind}><loc>{url}</loc>{f'<lastmod>{lastmod}</lastmod>' if lastmod else ''}</{kind}>"
        for url, _, lastmod in (entry.partition(" ") for entry in entries)
    )
    xml = f'<{root} xmlns="http://www.sitemaps.org/schemas/sitemap/0.9">{listed}</{root}>'
    return Served(f'\n<?xml version="1.0" encoding="UTF-8"?>{xml}', type="application/xml")


class Site(ThreadingHTTPServer):
    """`pages` maps a path to HTML, a `Served`, or a function that gives either."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.host = f"127.0.0.1:{self.server_port}"
        self.url = f"http://{self.host}"
        self.pages, self.log = {}, []
        self.otherwise = lambda path: Served("Not found", 404)
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    @property
    def asked(self):
        return [path for path, _ in self.log]

    def close(self):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A client may hang up on a page that is too large."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        served = self.server.pages.get(self.path) or self.server.otherwise(self.path)
        served = served() if callable(served) else served
        served = served if isinstance(served, Served) else Served(served)
        body = served.body.encode() if isinstance(served.body, str) else served.body
        status, headers = served.status, {"Content-Type": served.type, **served.headers}
        if status == 200:
            if served.etag:
                headers["ETag"] = f'"{hashlib.sha256(body).hexdigest()}"'
            for ours, theirs in (("ETag", "If-None-Match"), ("Last-Modified", "If-Modified-Since")):
                if ours in headers and headers[ours] == self.headers[theirs]:
                    status, body = 304, b""
        self.server.log.append((self.path, status))
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


def help_centre():
    site = Site()
    site.pages = {
        "/help/": html("Help", "/help/returns", "/help/delivery"),
        "/help/returns": html("Returns", text="You can return boots within 14 days."),
        "/help/delivery": html("Delivery", text="Delivery takes a week."),
    }
    return site
