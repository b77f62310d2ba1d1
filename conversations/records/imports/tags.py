from django import template

from conversations.records.imports import importing

register = template.Library()
register.filter("import_summary", importing.summary)
