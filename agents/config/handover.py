from agents.config.section import Section, option


class Handover(Section):
    enabled: bool = option(False, "Let users ask for a person", "They wait in Conversations.")

    def facts(self) -> list[object]:
        """For the editor's one-line summary."""
        return [self.enabled and "On"]
