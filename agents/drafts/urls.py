from django.urls import path

from agents.drafts import api, list_views, tool_views, views

urlpatterns = [
    path("new/", list_views.create, name="create"),
    path("<uuid:pk>/", views.editor, name="editor"),
    path("<uuid:pk>/draft/", views.save, name="save"),
    path("<uuid:pk>/draft/remove-setting/", views.remove_setting, name="remove_setting"),
    path("<uuid:pk>/duplicate/", list_views.duplicate, name="duplicate"),
    path("<uuid:pk>/delete/", list_views.delete, name="delete"),
    path("<uuid:pk>/tools/new/<slug:kind>/", tool_views.edit, name="new_tool"),
    path("<uuid:pk>/tools/<int:position>/", tool_views.edit, name="tool"),
    path("<uuid:pk>/tools/<int:position>/remove/", tool_views.remove, name="remove_tool"),
]

api_patterns = [
    path("agents", api.Agents.as_view()),
    path("agents/<str:agent_id>", api.OneAgent.as_view()),
]
