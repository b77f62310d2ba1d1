"""An agent's fixed words in a user's language.

The catalogues are read directly. No language is ever activated, so none can leak into another
request, and the dashboard runs with Django's own translation off.
"""

import gettext
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from agents.config.chat import Absent, Chat, Usual
from agents.config.schema import AgentConfig
from agents.config.section import Section
from agents.config.translations import LANGUAGES
from dashboard.language.accepted import languages_in

_LOCALE = Path(__file__).parents[1] / "locale"
_S = TypeVar("_S", bound=Section)


def _code(language: str) -> str:
    return language.lower().partition("-")[0]


def phrases_of(section: type[Section]) -> dict[str, str]:
    """By name, as Greenroom words them in English."""
    return {
        name: info.default
        for name, info in section.model_fields.items()
        if isinstance(extra := info.json_schema_extra, dict) and extra.get("kind") == "phrase"
    }


@cache
def _translated(section: type[Section], code: str) -> dict[str, tuple[str, str]]:
    """Each phrase in English and in that language, or twice in English if it has no catalogue."""
    catalogue = gettext.translation("django", _LOCALE, [code], fallback=True)
    return {name: (text, catalogue.gettext(text)) for name, text in phrases_of(section).items()}


def _reworded(section: _S, code: str, given: dict[str, Any], *, keeps_own: bool) -> _S:
    usual = {
        name: translated
        for name, (english, translated) in _translated(type(section), code).items()
        if not keeps_own or getattr(section, name) == english
    }
    return _with(section, usual | given)


def _with(section: _S, values: dict[str, Any]) -> _S:
    changed = {name: value for name, value in values.items() if value != getattr(section, name)}
    return section.model_copy(update=changed) if changed else section


def _chosen(config: AgentConfig, accepted: str) -> str:
    """The first language of an Accept-Language header that the agent has words in, or its own."""
    own = config.chat.language
    for code in languages_in(accepted) if config.translations.enabled else ():
        if code == _code(own):
            break
        if code in LANGUAGES:
            return code
    return own


def named(config: AgentConfig, accepted: str) -> str | None:
    """The language to remember of a user. None if the header names none, as `*` does."""
    return _chosen(config, accepted) if languages_in(accepted) else None


def config_in(config: AgentConfig, accepted: str) -> AgentConfig:
    """As that user reads it. `chat.language` then names the language that was chosen.

    A reworded label gives way to the translation once the team has set anything about languages.
    Before that, its language is not known. A greeting or a handover message may hold facts that
    only the team knows, so it stays until they have translated it.
    """
    language = _chosen(config, accepted)
    code, is_own = _code(language), language == config.chat.language
    given = config.translations.given_for(code)

    def only(*names: str) -> dict[str, Any]:
        return {name: given[name] for name in names if name in given}

    has_chosen = "translations" in config.model_fields_set or _code(config.chat.language) != "en"
    words = _reworded(config.chat.words, code, only("ai"), keeps_own=is_own or not has_chosen)
    chat = {"language": language, "words": words, **only("title", "greeting", "starters")}
    english, translated = _translated(Usual, code)["greeting"]
    if config.chat.greeting == english:
        chat.setdefault("greeting", translated)
    past_a_cap = given.get("budget_message", config.budget.message)
    parts = {
        "chat": _with(config.chat, chat),
        "handover": _reworded(
            config.handover, code, only("message", "away_message", "back_message"), keeps_own=True
        ),
        "budget": _with(config.budget, {"message": past_a_cap}),
    }
    return _with(config, parts)


def usual_chat(accepted: str) -> Chat:
    """For when there is no agent to ask."""
    return config_in(AgentConfig(), accepted).chat


def absent(language: str) -> Absent:
    return _reworded(Absent(), _code(language), {}, keeps_own=False)


def facts(config: AgentConfig) -> list[object]:
    """For the editor's one-line summary."""
    own = LANGUAGES.get(_code(config.chat.language), f"“{config.chat.language}”")
    if not config.translations.enabled:
        return [f"Always in {own}"]
    written = [name for code, name in LANGUAGES.items() if config.translations.given_for(code)]
    return [f"The visitor's, or else {own}", written and f"Your texts in {', '.join(written)}"]
