from django.urls import path

from conversations.overview import views

urlpatterns = [
    path("", views.overview, name="overview"),
]
