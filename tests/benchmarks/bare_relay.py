"""The least that Django can do: it passes a model's bytes on. python -m … PORT MODEL_PORT"""

import sys

import httpx2
import uvicorn
from django.conf import settings
from django.core.asgi import get_asgi_application
from django.http import StreamingHttpResponse
from django.urls import path

client = httpx2.AsyncClient(trust_env=False)


async def relay(request):
    async def chunks():
        url = f"http://127.0.0.1:{sys.argv[2]}/v1/chat/completions"
        async with client.stream("POST", url, content=request.body) as response:
            async for chunk in response.aiter_raw():
                yield chunk

    return StreamingHttpResponse(chunks(), content_type="text/event-stream")


urlpatterns = [path("v1/chat/completions", relay)]

if __name__ == "__main__":
    settings.configure(ROOT_URLCONF=__name__, ALLOWED_HOSTS=["*"], SECRET_KEY="unused")
    uvicorn.run(get_asgi_application(), port=int(sys.argv[1]), lifespan="off", log_level="warning")
