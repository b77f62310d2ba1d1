import re

from django import template
from django.utils.html import format_html
from django.utils.safestring import SafeString

from agents.engine.sources import MARKER
from conversations.imports import importing
from conversations.models import Message
from conversations.search import highlight

register = template.Library()
register.filter("highlight", highlight.in_text)
register.filter("highlight_html", highlight.in_html)
register.filter("import_summary", importing.summary)


@register.filter
def with_citations(markup: SafeString, message: Message) -> SafeString:
    """Draws each [[N]] in sanitised HTML as a link to its source. An unknown one stays as it is."""
    titles = {str(source["number"]): source["title"] for source in message.cited}

    def link(marker: re.Match[str]) -> str:
        if marker[1] not in titles:
            return marker[0]
        target = f"source-{message.external_id}-{marker[1]}"
        return format_html(
            '<a class="cite" href="#{}" title="{}">{}</a>', target, titles[marker[1]], marker[1]
        )

    return SafeString(MARKER.sub(link, markup)) if titles else markup
