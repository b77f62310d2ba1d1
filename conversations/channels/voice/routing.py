from typing import Any

from conversations.channels.voice.consumer import SpeechConsumer

_speech = SpeechConsumer.as_asgi()


async def websockets(scope: Any, receive: Any, send: Any) -> None:
    if scope["path"] == "/voice/v3/ws":
        await _speech(scope, receive, send)
    else:
        await send({"type": "websocket.close"})
