from django.urls import path

from dashboard.webhooks import api, views

app_name = "webhooks"
urlpatterns = [
    path("", views.webhook_list, name="list"),
    path("new/", views.create, name="create"),
    path("<uuid:pk>/", views.detail, name="detail"),
    path("<uuid:pk>/edit/", views.edit, name="edit"),
    path("<uuid:pk>/pause/", views.pause, name="pause"),
    path("<uuid:pk>/test/", views.test, name="test"),
    path("<uuid:pk>/resend/<int:delivery>/", views.resend, name="resend"),
    path("<uuid:pk>/delete/", views.delete, name="delete"),
]

api_patterns = [
    path("webhooks", api.Webhooks.as_view()),
    path("webhooks/<str:webhook_id>", api.OneWebhook.as_view()),
]
