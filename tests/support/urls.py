"""Every address that Greenroom serves."""

import re

from django.urls import URLResolver, get_resolver


def routes(patterns=None, prefix=""):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        route = prefix + str(pattern.pattern)
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, route)
        else:
            yield route, pattern.callback


def name_of(route):
    return re.sub(r"<[^>]+>", "_", route) or "/"


def pages():
    return [
        route for route, view in routes() if route == "api/openapi.json" or not hasattr(view, "cls")
    ]
