from django.urls import path

from agents.api import agents, documents, domains, providers, secret_keys

urlpatterns = [
    path("agents", agents.Agents.as_view()),
    path("agents/<str:agent_id>", agents.OneAgent.as_view()),
    path("agents/<str:agent_id>/publish", agents.Publish.as_view()),
    path("agents/<str:agent_id>/unpublish", agents.Unpublish.as_view()),
    path("agents/<str:agent_id>/allowed-domains", domains.Domains.as_view()),
    path("agents/<str:agent_id>/allowed-domains/bulk", domains.DomainsInBulk.as_view()),
    path("agents/<str:agent_id>/allowed-domains/<str:domain_id>", domains.OneDomain.as_view()),
    path("indices/<str:index_name>/documents", documents.Documents.as_view()),
    path("indices/<str:index_name>/documents/<path:object_id>", documents.OneDocument.as_view()),
    path("providers", providers.Providers.as_view()),
    path("providers/models", providers.WellKnownModels.as_view()),
    path("providers/<str:provider_id>", providers.OneProvider.as_view()),
    path("providers/<str:provider_id>/models", providers.ProviderModels.as_view()),
    path("secret-keys", secret_keys.SecretKeys.as_view()),
    path("secret-keys/<str:secret_key_id>", secret_keys.OneSecretKey.as_view()),
    path("secret-keys/<str:secret_key_id>/rotate", secret_keys.RotateSecretKey.as_view()),
]
