from typing import Annotated, Literal

from pydantic import Field, field_validator

from agents.config.section import Section, option

KINDS = {
    "email": "Email addresses",
    "phone": "Phone numbers",
    "card": "Card numbers",
    "iban": "IBANs",
}
# Codes in common use that ISO 3166 spells otherwise.
_OTHER_CODES = {"UK": "GB", "EL": "GR", "USA": "US", "UAE": "AE"}


class Redaction(Section):
    kinds: list[Literal["email", "phone", "card", "iban"]] = option(
        [], "Mask in all that is stored", "", labels=KINDS, blank="Nothing"
    )
    model: bool = option(
        False,
        "Hide them from the model's provider too",
        "The agent can then neither repeat them nor pass them to a tool.",
    )
    keep: list[Annotated[str, Field(min_length=3, max_length=200)]] = option(
        [],
        "Never mask",
        "Your own addresses and numbers, one on each line.",
        max_length=100,
        blank="None",
        rows=2,
    )
    countries: list[str] = option(
        [],
        "Your users' countries",
        "Codes such as NO or IN, one on each line. More of their phone numbers are then found.",
        max_length=10,
        blank="None",
        rows=2,
    )

    @field_validator("countries")
    @classmethod
    def _are_countries(cls, given: list[str]) -> list[str]:
        from phonenumbers import SUPPORTED_REGIONS  # Its tables are only loaded when needed.

        typed = [code.strip().upper() for line in given for code in line.split(",")]
        codes = [_OTHER_CODES.get(code, code) for code in typed if code]
        if unknown := [code for code in codes if code not in SUPPORTED_REGIONS]:
            raise ValueError(f"“{unknown[0][:20]}” is not a country's two-letter code, such as DE")
        return codes

    def facts(self) -> list[object]:
        """For the editor's one-line summary."""
        masked = ", ".join(label for kind, label in KINDS.items() if kind in self.kinds)
        return [masked, masked and self.model and "Hidden from the model"]
