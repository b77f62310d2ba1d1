from django.urls import path

from conversations.outcomes.feedback import api

api_patterns = [
    path("feedback", api.FeedbackView.as_view()),
]
