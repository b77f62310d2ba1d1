from django import template

from conversations.imports import importing
from conversations.search import highlight

register = template.Library()
register.filter("highlight", highlight.in_text)
register.filter("highlight_html", highlight.in_html)
register.filter("import_summary", importing.summary)
