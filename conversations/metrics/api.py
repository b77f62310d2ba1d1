from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from rest_framework.request import Request
from rest_framework.views import APIView

from conversations.metrics.collecting import Greenroom
from dashboard.access.models import Acl
from dashboard.api.authentication import BearerAuthentication
from dashboard.api.operations import operation


class Metrics(APIView):
    authentication_classes = [BearerAuthentication]

    @operation("getMetrics", Acl.SETTINGS, {(200, "text/plain"): OpenApiTypes.STR})
    def get(self, request: Request) -> HttpResponse:
        """Read the installation's metrics, for Prometheus"""
        return HttpResponse(generate_latest(Greenroom()), CONTENT_TYPE_PLAIN_0_0_4)
