from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from dashboard.access.models import Acl
from dashboard.api.authentication import caller_of
from dashboard.api.fields import OptionalText
from dashboard.api.operations import find, operation
from dashboard.api.pagination import PageQuery, page_of, paginate
from dashboard.web.pages import origin_of
from dashboard.webhooks import managing
from dashboard.webhooks.models import Webhook
from dashboard.webhooks.payloads import WebhookCreate, WebhookPatch


class WebhookSerializer(serializers.Serializer[Webhook]):
    id = serializers.UUIDField()
    name = OptionalText()
    url = serializers.CharField(source="shown_url", help_text="Masked where it may hold a key.")
    headers = serializers.DictField(
        source="masked_headers", child=serializers.CharField(), help_text="Values are masked."
    )
    events = serializers.ListField(child=serializers.CharField())
    format = serializers.CharField()
    paused = serializers.BooleanField()
    createdAt = serializers.DateTimeField(source="created_at")


class NewWebhookSerializer(WebhookSerializer):
    secret = serializers.SerializerMethodField(help_text="It signs, and is only given now.")

    def get_secret(self, webhook: Webhook) -> str:
        return str(self.context["secret"])


class Webhooks(APIView):
    @operation("listWebhooks", Acl.ADMIN, {200: page_of(WebhookSerializer)}, query=PageQuery)
    def get(self, request: Request, query: PageQuery) -> Response:
        """List webhooks"""
        return paginate(Webhook.objects.all(), query, WebhookSerializer)

    @operation("createWebhook", Acl.ADMIN, {201: NewWebhookSerializer}, body=WebhookCreate)
    def post(self, request: Request, body: WebhookCreate) -> Response:
        """Add a webhook"""
        webhook, secret = managing.create(
            body.url,
            body.events,
            body.format or "",
            name=body.name,
            headers=body.headers,
            origin=origin_of(request),
            actor=caller_of(request).name,
        )
        return Response(NewWebhookSerializer(webhook, context={"secret": secret}).data, 201)


class OneWebhook(APIView):
    @operation("updateWebhook", Acl.ADMIN, {200: WebhookSerializer}, body=WebhookPatch)
    def patch(self, request: Request, webhook_id: str, body: WebhookPatch) -> Response:
        """Change a webhook. Its signing secret and its log stay"""
        webhook = find(Webhook.objects.all(), webhook_id, "webhook")
        changes = body.model_dump(exclude_none=True)
        managing.change(webhook, actor=caller_of(request).name, **changes)
        return Response(WebhookSerializer(webhook).data)

    @operation("deleteWebhook", Acl.ADMIN, {204: None})
    def delete(self, request: Request, webhook_id: str) -> Response:
        """Delete a webhook, its log and whatever it has yet to send"""
        webhook = find(Webhook.objects.all(), webhook_id, "webhook")
        managing.delete(webhook, actor=caller_of(request).name)
        return Response(status=204)
