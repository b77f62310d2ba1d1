from django.urls import path

from conversations.protocols import api, zeta_alpha_api

api_patterns = [
    path("agents/<str:agent_id>/completions", api.Completions.as_view()),
    path(
        "agents/<str:agent_id>/completions/<path:conversation_id>/stream", api.Resumption.as_view()
    ),
]

zeta_alpha_patterns = [
    path("response", zeta_alpha_api.ChatResponse.as_view()),
    path("stream", zeta_alpha_api.ChatStream.as_view()),
]
