from django.urls import path

from conversations.api import cache, completions, conversations, feedback

urlpatterns = [
    path("agents/<agent_id>/completions", completions.Completions.as_view()),
    path("agents/<agent_id>/cache", cache.Cache.as_view()),
    path("agents/<agent_id>/conversations", conversations.Conversations.as_view()),
    path(
        "agents/<agent_id>/conversations/<path:conversation_id>",
        conversations.OneConversation.as_view(),
    ),
    path("feedback", feedback.FeedbackView.as_view()),
]
