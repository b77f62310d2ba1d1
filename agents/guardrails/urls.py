from django.urls import path

from agents.guardrails import views

urlpatterns = [
    path("<uuid:pk>/guardrails/new/<slug:preset>/", views.edit, name="new_rule"),
    path("<uuid:pk>/guardrails/<int:position>/", views.edit, name="rule"),
    path("<uuid:pk>/guardrails/<int:position>/remove/", views.remove, name="remove_rule"),
]
