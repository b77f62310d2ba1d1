"""What a webhook may be given, by the API and by the form alike."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from dashboard.outbound.addresses import check_url
from dashboard.validation import Payload
from dashboard.web.secret_headers import Headers
from dashboard.webhooks.models import Event

_OUR_HEADERS = {
    *("webhook-id", "webhook-timestamp", "webhook-signature"),
    *("host", "content-type", "content-length", "transfer-encoding"),
}


def _known(event: str) -> str:
    if event not in Event.values:
        raise ValueError(f"It must be one of {', '.join(Event.values)}")
    return event


def _are_not_ours(headers: dict[str, str]) -> dict[str, str]:
    for name in headers:
        if name.lower().replace("_", "-") in _OUR_HEADERS:
            raise ValueError(f"Greenroom sets {name} itself")
    return headers


# A trailing slash may matter to the receiver, so it stays.
_Address = Annotated[
    str, Field(max_length=2000), AfterValidator(lambda url: check_url(url) and url.strip())
]
_Events = Annotated[
    list[Annotated[str, AfterValidator(_known)]],
    Field(min_length=1, max_length=20, description=", ".join(Event.values)),
]
_Headers = Annotated[Headers, AfterValidator(_are_not_ours)]


class WebhookCreate(Payload):
    url: _Address
    events: _Events
    name: str = Field("", max_length=80)
    format: Literal["standard", "slack"] | None = Field(
        None, description="Without it, an address of Slack's gets `slack`."
    )
    headers: _Headers | None = Field(None, description="Sent with every request.")


class WebhookPatch(Payload):
    url: _Address | None = Field(None, description="A new address needs its `headers` again.")
    events: _Events | None = None
    name: str | None = Field(None, max_length=80)
    format: Literal["standard", "slack"] | None = None
    headers: _Headers | None = Field(
        None, description="They replace the stored headers. A masked value is kept."
    )
    paused: bool | None = None
