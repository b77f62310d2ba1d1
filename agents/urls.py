from django.urls import include, path

from agents.domains import urls as domains
from agents.drafts import urls as drafts
from agents.guardrails import urls as guardrails
from agents.integrate import urls as integrate
from agents.knowledge import urls as knowledge
from agents.providers import urls as providers
from agents.releases import urls as releases
from agents.secret_keys import urls as secret_keys
from agents.websites import urls as websites

# `conversations.urls` serves these, together with the list of agents and their figures.
agent_patterns = [
    *drafts.urlpatterns,
    *guardrails.urlpatterns,
    *releases.urlpatterns,
    *integrate.urlpatterns,
    *domains.urlpatterns,
]

urlpatterns = [
    path("knowledge/", include(knowledge)),
    path("knowledge/<int:index_pk>/websites/", include(websites)),
    *knowledge.settings_patterns,
    path("settings/providers/", include(providers)),
    path("settings/secret-keys/", include(secret_keys)),
]

api_patterns = [
    *drafts.api_patterns,
    *releases.api_patterns,
    *domains.api_patterns,
    *knowledge.api_patterns,
    *providers.api_patterns,
    *secret_keys.api_patterns,
]
