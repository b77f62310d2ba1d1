from django import template

from conversations.transfer import importing

register = template.Library()
register.filter("import_summary", importing.summary)
