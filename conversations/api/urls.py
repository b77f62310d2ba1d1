from django.urls import path

from conversations.api import cache, checks, completions, conversations, feedback, user_data

urlpatterns = [
    path("agents/<str:agent_id>/completions", completions.Completions.as_view()),
    path("agents/<str:agent_id>/cache", cache.Cache.as_view()),
    path("agents/<str:agent_id>/conversations", conversations.Conversations.as_view()),
    path("agents/<str:agent_id>/conversations/export", conversations.ExportConversations.as_view()),
    path(
        "agents/<str:agent_id>/conversations/<path:conversation_id>",
        conversations.OneConversation.as_view(),
    ),
    path("user-data/<path:user_token>", user_data.UserData.as_view()),
    path("agents/<str:agent_id>/checks", checks.Checks.as_view()),
    path("agents/<str:agent_id>/checks/run", checks.RunChecks.as_view()),
    path("agents/<str:agent_id>/checks/<str:check_id>", checks.OneCheck.as_view()),
    path("feedback", feedback.FeedbackView.as_view()),
]
