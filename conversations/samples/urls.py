from django.urls import path

from conversations.samples import views

urlpatterns = [
    path("samples/add/", views.add, name="add_samples"),
    path("samples/preparing/", views.progress, name="preparing_samples"),
    path("samples/remove/", views.remove, name="remove_samples"),
]
