from django.urls import path

from conversations.outcomes.helped import api

api_patterns = [
    path("agents/<str:agent_id>/spot-checks", api.SpotChecks.as_view()),
    path("agents/<str:agent_id>/helped", api.Helped.as_view()),
]
