from django.urls import path

from agents.providers import api, views

app_name = "providers"
urlpatterns = [
    path("", views.provider_list, name="list"),
    path("new/<slug:preset>/", views.create, name="create"),
    path("models/", views.model_choices, name="models"),
    path("<uuid:pk>/", views.edit, name="edit"),
    path("<uuid:pk>/prices/", views.prices, name="prices"),
    path("<uuid:pk>/test/", views.test, name="test"),
    path("<uuid:pk>/delete/", views.delete, name="delete"),
]

api_patterns = [
    path("providers", api.Providers.as_view()),
    path("providers/models", api.WellKnownModels.as_view()),
    path("providers/<str:provider_id>", api.OneProvider.as_view()),
    path("providers/<str:provider_id>/models", api.ProviderModels.as_view()),
]
