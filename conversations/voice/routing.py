from channels.generic.websocket import AsyncWebsocketConsumer
from channels.routing import URLRouter
from django.urls import re_path

from conversations.voice.consumer import SpeechConsumer


class Refuse(AsyncWebsocketConsumer):
    async def connect(self) -> None:
        await self.close()


websockets = URLRouter(
    [re_path(r"^voice/v3/ws$", SpeechConsumer.as_asgi()), re_path("", Refuse.as_asgi())]
)
