from django.urls import path

from conversations.records.exports import views

urlpatterns = [path("exports/<uuid:pk>/", views.download, name="download")]
