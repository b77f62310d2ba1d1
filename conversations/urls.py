from django.urls import include, path

from conversations.cache import urls as cache
from conversations.chat import urls as chat
from conversations.feedback import urls as feedback
from conversations.fixes import urls as fixes
from conversations.handover import urls as handover
from conversations.inbox import urls as inbox
from conversations.insights import urls as insights
from conversations.overview import urls as overview
from conversations.preview import urls as preview
from conversations.privacy import urls as privacy
from conversations.protocols import urls as protocols
from conversations.rehearsals import urls as rehearsals
from conversations.samples import urls as samples
from conversations.topics import urls as topics
from conversations.transfer import urls as transfer
from conversations.trials import urls as trials
from conversations.voice import urls as voice

inbox_patterns = [
    *handover.urlpatterns,
    *inbox.urlpatterns,
    *transfer.urlpatterns,
    *samples.urlpatterns,
]

# What an agent's pages load from this layer.
panel_patterns = [
    *cache.panel_patterns,
    *chat.panel_patterns,
    *inbox.panel_patterns,
    *insights.panel_patterns,
    *preview.panel_patterns,
    *trials.panel_patterns,
    *voice.panel_patterns,
]

urlpatterns = [
    path("", include(overview)),
    path("", include(chat)),
    path("fixes/", include(fixes)),
    path("topics/", include(topics)),
    path("conversations/", include((inbox_patterns, "conversations"))),
    path("agents/<uuid:pk>/", include((panel_patterns, "panels"))),
    path("agents/", include(rehearsals)),
    path("settings/", include(privacy)),
    path("settings/", include(insights.settings_patterns)),
    path("settings/", include(voice)),
]

api_patterns = [
    *protocols.api_patterns,
    *cache.api_patterns,
    *feedback.api_patterns,
    *handover.api_patterns,
    *inbox.api_patterns,
    *privacy.api_patterns,
    *rehearsals.api_patterns,
    *topics.api_patterns,
    *trials.api_patterns,
]
