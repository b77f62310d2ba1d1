from django.urls import path

from agents.secret_keys import api, views

app_name = "secret_keys"
urlpatterns = [
    path("", views.key_list, name="list"),
    path("new/", views.create, name="create"),
    path("<uuid:pk>/", views.edit, name="edit"),
    path("<uuid:pk>/rotate/", views.rotate, name="rotate"),
    path("<uuid:pk>/revoke/", views.revoke, name="revoke"),
]

api_patterns = [
    path("secret-keys", api.SecretKeys.as_view()),
    path("secret-keys/<str:secret_key_id>", api.OneSecretKey.as_view()),
    path("secret-keys/<str:secret_key_id>/rotate", api.RotateSecretKey.as_view()),
]
