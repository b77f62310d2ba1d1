from agents.config.section import Section, option, provider_option


class Backup(Section):
    provider_id: str = provider_option("Provider", "The agent's own")
    model: str = option("", "Model", "", max_length=200, blank="The provider's default")
    wait_seconds: int = option(
        30,
        "Wait for the first model at most",
        "Allow more for a model that thinks long before it answers.",
        ge=1,
        le=600,
        unit="seconds",
    )

    @property
    def is_set(self) -> bool:
        return bool(self.provider_id or self.model.strip())
