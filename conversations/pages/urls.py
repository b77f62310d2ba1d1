from django.urls import include, path

from conversations.pages import editor_panels, inbox, overview, preview, retention

inbox_patterns = [
    path("", inbox.inbox, name="inbox"),
    path("<int:pk>/", inbox.open_conversation, name="open"),
]
panel_patterns = [
    path("preview/", preview.panel, name="preview"),
    path("preview/send/", preview.send, name="send"),
    path("would-have/<slug:limit>/", editor_panels.would_have, name="would_have"),
    path("cache/", editor_panels.cache_panel, name="cache"),
    path("cache/purge/", editor_panels.purge_cache, name="purge_cache"),
    path("conversation-count/", editor_panels.conversation_count, name="conversation_count"),
]
urlpatterns = [
    path("", overview.overview, name="overview"),
    path("conversations/", include((inbox_patterns, "conversations"))),
    path("agents/<uuid:pk>/", include((panel_patterns, "panels"))),
    path("settings/retention/", retention.choices, name="retention"),
    path("settings/retention/<int:days>/", retention.choose, name="choose_retention"),
]
