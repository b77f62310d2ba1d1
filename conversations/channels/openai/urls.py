from django.urls import include, path

from conversations.channels.openai import api

openai_patterns = [
    path("models", api.Models.as_view()),
    path("models/<str:model>", api.OneModel.as_view()),
    path("chat/completions", api.ChatCompletions.as_view()),
]
urlpatterns = [path("openai/v1/", include(openai_patterns))]
