from django.urls import include, path

from conversations.improving.rehearsals import api, check_views, views

rehearsal_patterns = [
    path("rehearsals/", views.overview, name="overview"),
    path("rehearsals/<int:rehearsal_pk>/", views.show, name="report"),
    path("rehearsals/<int:rehearsal_pk>/cancel/", views.cancel, name="cancel"),
    path("trials/<int:trial_pk>/verdict/", views.give_verdict, name="verdict"),
    path("checks/new/", check_views.edit, name="new_check"),
    path("checks/from/<str:answer_id>/", check_views.from_answer, name="make_check"),
    path("checks/run/", check_views.run, name="run_checks"),
    path("checks/standing/", check_views.before_publishing, name="before_publishing"),
    path("checks/<uuid:check_pk>/", check_views.edit, name="check"),
    path("checks/<uuid:check_pk>/delete/", check_views.delete, name="delete_check"),
]

urlpatterns = [
    path("<uuid:pk>/", include((rehearsal_patterns, "rehearsals"))),
    path("rehearse/", views.start, name="rehearse"),
]

api_patterns = [
    path("agents/<str:agent_id>/checks", api.Checks.as_view()),
    path("agents/<str:agent_id>/checks/run", api.RunChecks.as_view()),
    path("agents/<str:agent_id>/checks/<str:check_id>", api.OneCheck.as_view()),
]
