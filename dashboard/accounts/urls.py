from django.urls import path

from dashboard.accounts import views

urlpatterns = [
    path("login/", views.sign_in, name="login"),
    path("logout/", views.sign_out, name="logout"),
    path("join/<str:token>/", views.join, name="join"),
    path("settings/account/", views.account, name="account"),
]
