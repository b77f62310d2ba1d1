from django.urls import path

from conversations.feedback import api

api_patterns = [
    path("feedback", api.FeedbackView.as_view()),
]
