from django.urls import path

from conversations.desk.inbox.subpaths import PREFIX
from conversations.desk.spot_checks import api, views

urlpatterns = [
    path("spot-checks/", views.show, name="spot_checks"),
    path("spot-checks/draw/", views.draw, name="draw"),
    path("spot-checks/<int:pk>/", views.answer, name="spot_check"),
]

api_patterns = [path(f"{PREFIX}/verdict", api.Verdict.as_view())]
