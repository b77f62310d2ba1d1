from celery import Celery

app = Celery("greenroom")
app.config_from_object("django.conf:settings", namespace="CELERY")
