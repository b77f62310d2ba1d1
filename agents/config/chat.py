from agents.config.section import Section, option


class Chat(Section):
    enabled: bool = option(
        False, "Offer a chat page and a widget", "Anyone with the link can chat."
    )

    def facts(self) -> list[object]:
        """For the editor's one-line summary."""
        return [self.enabled and "On"]
