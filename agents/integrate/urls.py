from django.urls import path

from agents.integrate import views

urlpatterns = [
    path("<uuid:pk>/integrate/", views.integrate, name="integrate"),
    path("<uuid:pk>/integrate/key/", views.create_key, name="integrate_key"),
]
