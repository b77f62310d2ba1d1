from django.urls import path

from dashboard.audit import views

urlpatterns = [
    path("", views.audit_log, name="audit_log"),
]
