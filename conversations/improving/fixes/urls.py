from django.urls import path

from conversations.improving.fixes import case_views, views

app_name = "fixes"
urlpatterns = [
    path("", views.fix_next, name="next"),
    path("topics/<int:pk>/", case_views.gap, name="gap"),
    path("answers/<int:pk>/", case_views.of_answer, name="of_answer"),
    path("questions/<int:pk>/", case_views.of_question, name="of_question"),
    path("proposals/<int:pk>/reject/", case_views.reject, name="reject"),
    path("<int:pk>/rehearsal/", case_views.rehearsal, name="rehearsal"),
    path("<int:pk>/rehearse/", case_views.rehearse, name="rehearse"),
    path("<int:pk>/check/", case_views.keep_check, name="keep_check"),
]
