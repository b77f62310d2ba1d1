from django.urls import include, path

from agents.pages import domains, editor, integrate, listing, secret_keys, tools, versions

agent_patterns = [
    path("", listing.agent_list, name="list"),
    path("new/", listing.create, name="create"),
    path("<uuid:pk>/", editor.editor, name="editor"),
    path("<uuid:pk>/draft/", editor.save, name="save"),
    path("<uuid:pk>/duplicate/", listing.duplicate, name="duplicate"),
    path("<uuid:pk>/delete/", listing.delete, name="delete"),
    path("<uuid:pk>/publish/", versions.publish, name="publish"),
    path("<uuid:pk>/unpublish/", versions.unpublish, name="unpublish"),
    path("<uuid:pk>/discard/", versions.discard, name="discard"),
    path("<uuid:pk>/versions/", versions.history, name="versions"),
    path("<uuid:pk>/versions/<int:number>/roll-back/", versions.roll_back, name="roll_back"),
    path("<uuid:pk>/integrate/", integrate.integrate, name="integrate"),
    path("<uuid:pk>/integrate/key/", integrate.create_key, name="integrate_key"),
    path("<uuid:pk>/tools/new/<slug:kind>/", tools.edit, name="new_tool"),
    path("<uuid:pk>/tools/<int:position>/", tools.edit, name="tool"),
    path("<uuid:pk>/tools/<int:position>/remove/", tools.remove, name="remove_tool"),
    path("<uuid:pk>/domains/", domains.add, name="add_domain"),
    path("<uuid:pk>/domains/<uuid:domain_id>/remove/", domains.remove, name="remove_domain"),
]
secret_key_patterns = [
    path("", secret_keys.key_list, name="list"),
    path("new/", secret_keys.create, name="create"),
    path("<uuid:pk>/", secret_keys.edit, name="edit"),
    path("<uuid:pk>/rotate/", secret_keys.rotate, name="rotate"),
    path("<uuid:pk>/revoke/", secret_keys.revoke, name="revoke"),
]
urlpatterns = [
    path("agents/", include((agent_patterns, "agents"))),
    path("settings/secret-keys/", include((secret_key_patterns, "secret_keys"))),
    path("knowledge/", include("agents.knowledge.urls")),
    path("settings/providers/", include("agents.providers.urls")),
]
