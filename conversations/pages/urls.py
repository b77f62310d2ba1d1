from django.urls import include, path

from conversations.pages import (
    bulk,
    checks,
    editor_panels,
    inbox,
    insights,
    overview,
    preview,
    rehearsals,
    retention,
    reviewing,
    samples,
    saved_views,
    transfer,
    user_data,
)

inbox_patterns = [
    path("", inbox.inbox, name="inbox"),
    path("<int:pk>/", inbox.open_conversation, name="open"),
    path("<int:pk>/review/", reviewing.change, name="change"),
    path("<int:pk>/notes/", reviewing.add_note, name="add_note"),
    path("<int:pk>/notes/<int:note>/remove/", reviewing.remove_note, name="remove_note"),
    path("count/", bulk.count, name="count"),
    path("review/", bulk.review, name="review"),
    path("export/", bulk.export, name="export"),
    path("delete/", bulk.delete, name="delete"),
    path("exports/<uuid:pk>/", transfer.download, name="download"),
    path("upload/", transfer.upload, name="upload"),
    path("views/new/", saved_views.save, name="save_view"),
    path("views/<int:pk>/remove/", saved_views.remove, name="remove_view"),
    path("samples/add/", samples.add, name="add_samples"),
    path("samples/remove/", samples.remove, name="remove_samples"),
]
user_data_patterns = [
    path("", user_data.find, name="find"),
    path("export/", user_data.export, name="export"),
    path("memories/<int:pk>/delete/", user_data.forget, name="forget"),
    path("erase/", user_data.erase, name="erase"),
    path("receipts/<uuid:pk>/", user_data.receipt, name="receipt"),
]
rehearsal_patterns = [
    path("rehearsals/", rehearsals.overview, name="overview"),
    path("rehearsals/<int:rehearsal_pk>/", rehearsals.show, name="report"),
    path("rehearsals/<int:rehearsal_pk>/cancel/", rehearsals.cancel, name="cancel"),
    path("trials/<int:trial_pk>/verdict/", rehearsals.give_verdict, name="verdict"),
    path("checks/new/", checks.edit, name="new_check"),
    path("checks/from/<str:answer_id>/", checks.from_answer, name="make_check"),
    path("checks/run/", checks.run, name="run_checks"),
    path("checks/standing/", checks.before_publishing, name="before_publishing"),
    path("checks/<uuid:check_pk>/", checks.edit, name="check"),
    path("checks/<uuid:check_pk>/delete/", checks.delete, name="delete_check"),
]
panel_patterns = [
    path("insights/", insights.of_agent, name="insights"),
    path("budget/", insights.budget_banner, name="budget"),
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
    path("agents/<uuid:pk>/", include((rehearsal_patterns, "rehearsals"))),
    path("agents/rehearse/", rehearsals.start, name="rehearse"),
    path("settings/user-data/", include((user_data_patterns, "user_data"))),
    path("settings/retention/sweep/", retention.sweep_now, name="sweep_now"),
    path("settings/retention/", retention.choices, name="retention"),
    path("settings/retention/<int:days>/", retention.choose, name="choose_retention"),
]
