from django.urls import path

from agents.domains import api, views

urlpatterns = [
    path("<uuid:pk>/domains/", views.add, name="add_domain"),
    path("<uuid:pk>/domains/<uuid:domain_id>/remove/", views.remove, name="remove_domain"),
]

api_patterns = [
    path("agents/<str:agent_id>/allowed-domains", api.Domains.as_view()),
    path("agents/<str:agent_id>/allowed-domains/bulk", api.DomainsInBulk.as_view()),
    path("agents/<str:agent_id>/allowed-domains/<str:domain_id>", api.OneDomain.as_view()),
]
