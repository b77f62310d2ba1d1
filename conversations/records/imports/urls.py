from django.urls import path

from conversations.records.imports import views

urlpatterns = [path("upload/", views.upload, name="upload")]
