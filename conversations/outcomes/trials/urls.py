from django.urls import path

from conversations.outcomes.trials import api, views

panel_patterns = [
    path("trial/", views.show, name="trial"),
    path("trial/<uuid:trial_pk>/share/", views.change, name="trial_share"),
]

api_patterns = [
    path("agents/<str:agent_id>/trial", api.TrialView.as_view()),
    path("agents/<str:agent_id>/trial/promote", api.Promote.as_view()),
]
