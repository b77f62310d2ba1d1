from django.urls import include, path

from conversations.records.privacy import api, user_data_views, views

user_data_patterns = [
    path("", user_data_views.find, name="find"),
    path("export/", user_data_views.export, name="export"),
    path("memories/<int:pk>/delete/", user_data_views.forget, name="forget"),
    path("erase/", user_data_views.erase, name="erase"),
    path("receipts/<uuid:pk>/", user_data_views.receipt, name="receipt"),
]

urlpatterns = [
    path("user-data/", include((user_data_patterns, "user_data"))),
    path("retention/", views.choices, name="retention"),
    path("retention/sweep/", views.sweep_now, name="sweep_now"),
    path("retention/<int:days>/", views.choose, name="choose_retention"),
]

api_patterns = [
    path("user-data/<path:user_token>", api.UserData.as_view()),
]
