from django.urls import path

from conversations.channels.agent_studio import api, context_api, tasks_api, usage_api

api_patterns = [
    path("agents/<str:agent_id>/completions", api.Completions.as_view()),
    path(
        "agents/<str:agent_id>/completions/<path:conversation_id>/stream", api.Resumption.as_view()
    ),
    path("agents/<str:agent_id>/tasks", tasks_api.Tasks.as_view()),
    path("configuration/conversation-usage", usage_api.ConversationUsage.as_view()),
    path("unstable/context/trim", context_api.Trim.as_view()),
    path("unstable/context/compact", context_api.Compact.as_view()),
]
