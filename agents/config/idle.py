"""Settings that someone has filled in, but that do nothing while another one is off."""

from dataclasses import dataclass

from agents.config.chat import Usual
from agents.config.options import OPTIONS, Option
from agents.config.schema import AgentConfig

# The first is a switch itself. The second also decides the language of a handover in an app.
# The third is about chats, and not about the mailbox.
_NEVER_IDLE = {("translations", "enabled"), ("chat", "language"), ("email", "follow_up")}
# Greenroom fills this in itself.
_USUAL_GREETING = (("chat", "greeting"), Usual().greeting)


@dataclass(frozen=True)
class Idle:
    option: Option
    # What would give it an effect, to follow "until".
    until: str


def settings_in(config: AgentConfig) -> list[Idle]:
    waiting = {
        option.path[:-1]: f"“{option.info.title}” is ticked"
        for option in OPTIONS.values()
        if option.path[-1] == "enabled" and not option.value(config)
    }
    if not config.backup.is_set:
        waiting["backup",] = "a backup is chosen"
    if not config.redaction.kinds:
        waiting["redaction",] = "something to mask is ticked"
    return [
        Idle(option, until)
        for option in OPTIONS.values()
        if option.path not in _NEVER_IDLE and (option.path, option.value(config)) != _USUAL_GREETING
        for section, until in waiting.items()
        if option.path[: len(section)] == section and option.value(config) != option.info.default
    ]
