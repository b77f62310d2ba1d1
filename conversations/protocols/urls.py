from django.urls import path

from conversations.protocols import api, context_api, openai_api, tasks_api, zeta_alpha_api

api_patterns = [
    path("agents/<str:agent_id>/completions", api.Completions.as_view()),
    path(
        "agents/<str:agent_id>/completions/<path:conversation_id>/stream", api.Resumption.as_view()
    ),
    path("agents/<str:agent_id>/tasks", tasks_api.Tasks.as_view()),
    path("unstable/context/trim", context_api.Trim.as_view()),
    path("unstable/context/compact", context_api.Compact.as_view()),
]

openai_patterns = [
    path("models", openai_api.Models.as_view()),
    path("models/<str:model>", openai_api.OneModel.as_view()),
    path("chat/completions", openai_api.ChatCompletions.as_view()),
]

zeta_alpha_patterns = [
    path("response", zeta_alpha_api.ChatResponse.as_view()),
    path("stream", zeta_alpha_api.ChatStream.as_view()),
]
