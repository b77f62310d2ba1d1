from django.urls import path

from conversations.improving.topic_names import views

urlpatterns = [path("<int:pk>/rename/", views.rename, name="rename")]
