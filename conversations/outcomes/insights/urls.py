from django.urls import path

from conversations.outcomes.insights import views, zone_views

settings_patterns = [path("time-zone/", zone_views.choose, name="time_zone")]

panel_patterns = [
    path("insights/", views.of_agent, name="insights"),
    path("budget/", views.budget_banner, name="budget"),
    path("would-have/<slug:limit>/", views.would_have, name="would_have"),
]
