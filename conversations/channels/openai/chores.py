"""Knows the requests that a front end makes for itself, such as for a chat's title.

Open WebUI and LibreChat send them under the chat's own ID, and by default nothing marks them. So they
are known by how their default prompts begin.
"""

import re

from conversations.channels.openai.chat_completions import ChatCompletionRequest

_OPENINGS = re.compile(
    "|".join(
        [
            # Open WebUI. A user's real question about a file also comes under "### Task:".
            r"### Task:\s*(?!\s|Respond to the user query).*(<chat_history>|### Chat History)",
            r"### Task:\s*(Generate a concise\b.{0,20} title|Generate 1-3 broad tags|Suggest 3-5 )",
            r"Create a concise, 3-5 word title",
            r"Your task is to reflect the speaker's likely facial expression",
            # LibreChat
            r"Provide a concise, 5-word-or-less title",
            r"Analyze this conversation and provide:\s*1\. The detected language",
        ]
    ),
    re.DOTALL,
)
# Open WebUI's system message, when it asks which of its own tools to run.
_CHOOSING_TOOLS = "Available Tools: "


def is_chore(request: ChatCompletionRequest) -> bool:
    """A chore is one message and is not streamed, so a user who pastes such a prompt is still heard."""
    said = [message for message in request.messages if message.role not in {"system", "developer"}]
    if request.stream or len(said) != 1:
        return False
    first = request.messages[0]
    if first.role == "system" and first.text.startswith(_CHOOSING_TOOLS):
        return said[0].text.startswith(("Query: ", "History:"))
    return bool(_OPENINGS.match(said[0].text.lstrip()))
