from django.urls import URLPattern, URLResolver, include, path

from dashboard import views
from dashboard.api import description
from dashboard.app_settings.api import Configuration
from dashboard.audit.views import audit_log

api: list[URLPattern | URLResolver] = [
    path("configuration", Configuration.as_view()),
    path("", include("agents.api.urls")),
    path("", include("conversations.api.urls")),
]

urlpatterns = [
    path("agent-studio/1/", include(api)),
    path("v0/service/chat/", include("conversations.api.zeta_alpha")),
    path("voice/v3/", include("conversations.api.voice")),
    path("api/openapi.json", description.schema, name="openapi"),
    path("api/docs/", description.reference, name="api_reference"),
    path("healthz", views.healthz),
    path("settings/", views.settings_home, name="settings"),
    path("settings/keys/", include("dashboard.access.urls")),
    path("settings/jobs/", include("dashboard.jobs.urls")),
    path("settings/audit/", audit_log, name="audit_log"),
    path("", include("dashboard.accounts.urls")),
    path("", include("agents.pages.urls")),
    path("", include("conversations.pages.urls")),
]

handler400 = views.bad_request
handler404 = views.not_found
handler500 = views.server_error
