"""The editor, as one tab of a browser holds it."""

import lxml.html


class Tab:
    def __init__(self, visitor, agent):
        self.visitor, self.agent = visitor, agent
        page = lxml.html.fromstring(visitor.get(f"{agent.path}/").text)
        self.fields = {}
        for field in page.xpath("//*[@form='draft']"):
            if field.get("type") != "checkbox":
                # A browser drops the line break that opens a text area.
                self.fields[field.name] = (field.value or "").removeprefix("\n")
            elif field.checked:
                self.fields.setdefault(field.name, []).append(field.value)

    def save(self, **typed):
        return self.visitor.submit(f"{self.agent.path}/draft/", self.fields | typed, htmx=True)
