from django.urls import path

from conversations.desk.inbox import api, bulk_views, review_views, saved_views, views

urlpatterns = [
    path("", views.inbox, name="inbox"),
    path("<int:pk>/", views.open_conversation, name="open"),
    path("<int:pk>/review/", review_views.change, name="change"),
    path("<int:pk>/resolution/", review_views.correct, name="correct"),
    path("<int:pk>/notes/", review_views.add_note, name="add_note"),
    path("<int:pk>/notes/<int:note>/remove/", review_views.remove_note, name="remove_note"),
    path("filters/", views.filter_fields, name="filter_fields"),
    path("count/", bulk_views.count, name="count"),
    path("review/", bulk_views.review, name="review"),
    path("export/", bulk_views.export, name="export"),
    path("delete/", bulk_views.delete, name="delete"),
    path("views/new/", saved_views.save, name="save_view"),
    path("views/<int:pk>/remove/", saved_views.remove, name="remove_view"),
]

panel_patterns = [
    path("conversation-count/", bulk_views.conversation_count, name="conversation_count"),
]

api_patterns = [
    path("agents/<str:agent_id>/conversations", api.Conversations.as_view()),
    path("agents/<str:agent_id>/conversations/export", api.ExportConversations.as_view()),
    path(
        "agents/<str:agent_id>/conversations/<path:conversation_id>", api.OneConversation.as_view()
    ),
]
