"""Gathers the addresses that each channel's own `urls.py` declares, under these three names."""

from django.urls import include, path

from dashboard.features import modules_named

_CHANNELS = modules_named("urls", "conversations.channels")

# From the root of the site.
urlpatterns = [path("", include(each)) for each in _CHANNELS if hasattr(each, "urlpatterns")]
# Under an agent's pages.
panel_patterns = [url for each in _CHANNELS for url in getattr(each, "panel_patterns", [])]
# Under /agent-studio/1/.
api_patterns = [url for each in _CHANNELS for url in getattr(each, "api_patterns", [])]
