"""A shop's page with the InstantSearch Chat widget, served from an origin of its own."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.http import ADMIN_KEY

PAGE = """<!DOCTYPE html><div id="chat"></div><div id="prompts"></div><script src="/widget.js"></script><script>
const nothing = { hits: [], nbHits: 0, page: 0, nbPages: 0, hitsPerPage: 0, query: "", params: "" };
const searchClient = { search: async (requests) => ({ results: requests.map(() => nothing) }) };
const search = instantsearch({ indexName: "unused", searchClient, insights: false });
const chat = instantsearch.widgets.chat({ container: "#chat", transport: TRANSPORT, OPTIONS });
search.addWidgets([chat, MORE]);
search.start();
window.chatState = () => search.renderState.unused?.chat;
</script>"""


@contextmanager
def open_widget(page, node_modules, agent, options="", more=""):
    transport = {
        "api": f"{agent.api.server}/agent-studio/1{agent.path}/completions?compatibilityMode=ai-sdk-5&history=client",
        "headers": {"X-Algolia-Application-Id": "greenroom", "X-Algolia-API-Key": ADMIN_KEY},
    }
    html = PAGE.replace("MORE", more).replace("OPTIONS", options)
    html = html.replace("TRANSPORT", json.dumps(transport)).encode()
    script = (node_modules / "instantsearch.js/dist/instantsearch.production.min.js").read_bytes()

    class Shop(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            kind = "text/javascript" if self.path == "/widget.js" else "text/html"
            self.send_header("Content-Type", f"{kind}; charset=utf-8")
            self.end_headers()
            self.wfile.write(script if self.path == "/widget.js" else html)

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Shop) as shop:
        threading.Thread(target=shop.serve_forever, daemon=True).start()
        page.route(
            lambda url: not url.startswith(("http://127.0.0.1", "http://localhost")),
            lambda r: r.abort(),
        )
        page.goto(f"http://localhost:{shop.server_port}/")
        page.wait_for_function("chatState()")
        page.evaluate("chatState().setOpen(true)")

        def say(text):
            page.locator(".ais-ChatPrompt textarea").fill(text)
            page.keyboard.press("Enter")

        yield say
        shop.shutdown()
