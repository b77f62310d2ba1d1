from django.urls import path

from conversations.transfer import views

urlpatterns = [
    path("exports/<uuid:pk>/", views.download, name="download"),
    path("upload/", views.upload, name="upload"),
]
