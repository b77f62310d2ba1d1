from typing import Annotated, Literal

from pydantic import AfterValidator, Field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from dashboard.access.models import Acl
from dashboard.api.authentication import caller_of
from dashboard.api.fields import OptionalText
from dashboard.api.operations import find, operation
from dashboard.api.pagination import PageQuery, page_of, paginate
from dashboard.outbound.addresses import check_url
from dashboard.validation import Payload
from dashboard.web.pages import origin_of
from dashboard.webhooks import managing
from dashboard.webhooks.models import Event, Webhook


def _known(event: str) -> str:
    if event not in Event.values:
        raise ValueError(f"It must be one of {', '.join(Event.values)}")
    return event


class WebhookCreate(Payload):
    url: Annotated[
        str, Field(max_length=2000), AfterValidator(lambda url: check_url(url) and url.strip())
    ]
    events: list[Annotated[str, AfterValidator(_known)]] = Field(
        min_length=1, max_length=20, description=", ".join(Event.values)
    )
    name: str = Field("", max_length=80)
    format: Literal["standard", "slack"] | None = Field(
        None, description="Without it, an address of Slack's gets `slack`."
    )


class WebhookSerializer(serializers.Serializer[Webhook]):
    id = serializers.UUIDField()
    name = OptionalText()
    url = serializers.CharField(source="shown_url", help_text="Masked where it may hold a key.")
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
            origin=origin_of(request),
            actor=caller_of(request).name,
        )
        return Response(NewWebhookSerializer(webhook, context={"secret": secret}).data, 201)


class OneWebhook(APIView):
    @operation("deleteWebhook", Acl.ADMIN, {204: None})
    def delete(self, request: Request, webhook_id: str) -> Response:
        """Delete a webhook, its log and whatever it has yet to send"""
        webhook = find(Webhook.objects.all(), webhook_id, "webhook")
        managing.delete(webhook, actor=caller_of(request).name)
        return Response(status=204)
