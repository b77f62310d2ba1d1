from django.urls import path

from agents.websites import views

app_name = "websites"
urlpatterns = [
    path("", views.rows, name="rows"),
    path("new/", views.add, name="add"),
    path("<int:pk>/", views.pages, name="pages"),
    path("<int:pk>/read/", views.read, name="read"),
    path("<int:pk>/schedule/", views.schedule, name="schedule"),
    path("<int:pk>/exclude/", views.exclude, name="exclude"),
    path("<int:pk>/remove/", views.remove, name="remove"),
]
