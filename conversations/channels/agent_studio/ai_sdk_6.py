"""AI SDK 6 and 7: the stream of version 5, with approvals in parts that version 5 throws on."""

from agents.engine.messages import ToolUse
from conversations.channels.agent_studio.ai_sdk_5 import AiSdk5, Chunk, tool_part


class AiSdk6(AiSdk5):
    """An approval has the ID of its call, which is signed."""

    def _approval(self, use: ToolUse) -> Chunk:
        ids = {"approvalId": use.call_id, "toolCallId": use.call_id}
        return {"type": "tool-approval-request", **ids}

    def _outcome(self, use: ToolUse) -> Chunk:
        if self._denied(use):
            return {"type": "tool-output-denied", "toolCallId": use.call_id}
        return super()._outcome(use)

    def _tool_parts(self, use: ToolUse) -> list[Chunk]:
        part, approval = tool_part(use), {"id": use.call_id}
        if use.state == "approval":
            part |= {"state": "approval-requested", "approval": approval}
        elif self._denied(use):
            del part["errorText"]
            part |= {"state": "output-denied", "approval": {**approval, "approved": False}}
        return [part]

    def _denied(self, use: ToolUse) -> bool:
        return use.state == "error" and self.turn.request.tools.decisions.get(use.call_id) is False
