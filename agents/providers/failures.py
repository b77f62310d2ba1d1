"""Says why a provider failed and what to do about it, in words that are safe to show anyone."""

from __future__ import annotations

import ssl

import httpx2

from agents.providers.complaints import Complaint, complaint_in, own_words, window_in
from agents.providers.library import ai
from agents.providers.models import Connection
from dashboard.errors import ProviderFailed
from dashboard.language.text import clean, shorten
from dashboard.outbound.addresses import ForbiddenAddress

_NO_CREDIT = "says that the account is out of credit. Check its billing."
_TOO_LONG = (
    "says that the message is too long for the model, with the agent's instructions. "
    "Send a shorter one."
)
_LIKELY_TOO_LONG = (
    "opened its answer and sent nothing. Most likely the message is too long for the model, with "
    "the agent's instructions. Send a shorter one, or give the server a larger context window."
)
_WITHOUT_TOOLS = "An agent whose search tool has Search first on answers without them."
_NO_TOOLS = (
    "says that the model cannot use tools. Choose another, or remove the agent's tools. "
    f"{_WITHOUT_TOOLS}"
)
# Refusals that only their words tell apart, in lower case.
_BY_WORDS = {
    # xAI
    "used all available credits": _NO_CREDIT,
    # Gemini
    "user location is not supported": "does not serve the region that this server is in.",
    # Ollama
    "does not support tools": _NO_TOOLS,
    # vLLM
    "--enable-auto-tool-choice": (
        "is not set up to use tools. Start it with --enable-auto-tool-choice and "
        f"--tool-call-parser, or remove the agent's tools. {_WITHOUT_TOOLS}"
    ),
    # OpenAI and Azure
    "'tools': array too long": "does not take this many tools. Allow fewer of the MCP tools.",
    "v1/responses": (
        "serves this model, or its tools, only through the Responses API. Connect it as OpenAI or "
        "Azure OpenAI, and give the agent the model's own name."
    ),
    "enabled only for api versions": (
        "needs a newer API version for this model. An admin can set it under Providers."
    ),
}
# Gemini and xAI answer a wrong key with a 400.
_WRONG_KEY = ("api_key_invalid", "incorrect api key")


class ProviderFailure(ProviderFailed):
    def __init__(self, message: str, *, retry_after: float | None = None, detail: str = "") -> None:
        super().__init__(message)
        # Seconds to wait before another try, or None when another try would end the same way.
        self.retry_after = retry_after
        # The provider's own words. They may quote the prompt, so only the preview shows them.
        self.detail = detail
        # What another form of the request might mend, and the window that the provider named.
        self.complaint: Complaint | None = None
        self.window: int | None = None
        # Whether other conversations would fail alike.
        self.is_outage = False
        self.is_filtered = False
        # Whether it is how some servers meet a file, without saying so.
        self.may_be_a_file = False


class EndedEarly(Exception):
    """A stream closed without saying that it was complete."""


class EmptyStream(Exception):
    """How llama-cpp-python's server meets a prompt that is past its window."""


def explain(error: Exception, connection: Connection, model: str = "") -> ProviderFailure:
    if isinstance(error, ProviderFailure):
        return error
    cause, retry_after = _diagnose(error, model)
    body = getattr(error, "body", None) or (error if isinstance(error, ai.UserError) else "")
    detail = str(body).replace(connection.key, "…") if connection.key else str(body)
    complaint = _complaint(error, said := own_words(body))
    if complaint == Complaint.TOO_LONG and not isinstance(error, EmptyStream):
        cause = _TOO_LONG
    elif complaint == Complaint.TOOLS and "tools" not in cause:
        cause = _NO_TOOLS
    failure = ProviderFailure(
        f"The provider “{connection.name}” {cause}",
        retry_after=retry_after if complaint is None else None,
        detail=shorten(clean(detail), 500),
    )
    failure.complaint = complaint
    of_this_request = getattr(error, "status_code", None) in {400, 413, 422}
    of_this_request |= isinstance(error, ai.ModelEmptyResponseError | EmptyStream)
    failure.is_filtered = getattr(error, "provider_error_code", "") == "content_filter"
    failure.may_be_a_file = getattr(error, "status_code", None) in {415, 500}
    failure.is_outage = complaint is None and not of_this_request
    failure.window = window_in(said) if complaint == Complaint.TOO_LONG else None
    return failure


def _complaint(error: Exception, said: str) -> Complaint | None:
    status = getattr(error, "status_code", None)
    if status == 413 or isinstance(error, EmptyStream | ai.ModelContextWindowExceededError):
        return Complaint.TOO_LONG
    if status == 404 and complaint_in(said) in {Complaint.TOOLS, Complaint.FILES}:
        return complaint_in(said)
    if not isinstance(error, ai.ModelAPIError) or status not in {None, 200, 400, 422, 500}:
        return None
    # llama.cpp and LM Studio report a template's refusal as a 500, or inside the stream.
    return complaint_in(said) or (Complaint.CONTENT if status in {400, 422} else None)


def _caused_by(error: BaseException | None, *types: type[BaseException]) -> bool:
    while error is not None and not isinstance(error, types):
        error = error.__cause__ or error.__context__
    return error is not None


def _diagnose(error: Exception, model: str) -> tuple[str, float | None]:
    if _caused_by(error, ForbiddenAddress):
        return "is at a link-local or cloud metadata address, which is not allowed.", None
    if isinstance(error, ai.ModelQuotaExceededError):
        return _NO_CREDIT, None
    if isinstance(error, EmptyStream):
        return _LIKELY_TOO_LONG, None
    if isinstance(error, ai.ModelHTTPError) and error.status_code != 200:
        return _for_response(error, model)
    if isinstance(error, ai.ModelAuthenticationError):
        return _for_status(401, model)
    if isinstance(error, httpx2.HTTPStatusError):
        return _for_status(error.response.status_code, model, error.response.text)
    # pydantic-ai passes a redirect on as an unreadable reply, with the SDK's error as its cause.
    if 300 <= (status := getattr(error.__cause__, "status_code", 0)) < 400:
        return _for_status(status, model)
    if _caused_by(error, ssl.SSLCertVerificationError):
        return (
            "has a certificate that is not trusted here. SSL_CERT_FILE can name its issuer.",
            None,
        )
    if _caused_by(error, httpx2.ConnectError, httpx2.ConnectTimeout):
        return "could not be reached. Check its address, and that it is running.", 0.3
    if _caused_by(error, httpx2.TimeoutException, TimeoutError, ai.ModelTimeoutError):
        return "stopped answering and timed out. Try again.", None
    if _caused_by(error, EndedEarly, ai.ModelConnectionError, httpx2.TransportError):
        return "broke off before the answer was complete. Try again.", 0.3
    if isinstance(error, ai.ModelAPIError) and error.in_stream:
        return "reported an error while it was answering. Try again.", 0.3
    if isinstance(error, ai.UserError | ai.ModelRequestRejectedError):
        return (
            f"cannot run the model “{model}” with these settings. Check Model in the editor.",
            None,
        )
    return (
        "did not answer in its API's format. Check that its address is the API's and not a web "
        "page's; an OpenAI-compatible one usually ends in /v1."
    ), None


def _for_response(error: ai.ModelHTTPError, model: str) -> tuple[str, float | None]:
    if error.provider_error_code == "content_filter":
        return "stopped the message with its content filter. Put it in other words.", None
    refused_key = isinstance(error, ai.ModelAuthenticationError)
    cause, wait = _for_status(error.status_code, model, str(error.body), refused_key)
    if wait is None or (error.headers or {}).get("x-should-retry") == "false":
        return cause, None
    return cause, error.retry_after or wait


def _for_status(
    status: int, model: str, body: str = "", refused_key: bool = False
) -> tuple[str, float | None]:
    said = body.lower() if 400 <= status < 500 else ""
    if cause := next((cause for words, cause in _BY_WORDS.items() if words in said), None):
        return cause, None
    if status == 403:
        return (
            "refused the API key (403). Check that it may use this model, and from this region. "
            "An admin can replace it under Providers."
        ), None
    if refused_key or status == 401 or any(words in said for words in _WRONG_KEY):
        return f"refused the API key ({status}). An admin can replace it under Providers.", None
    if status == 402:
        return "says that the account is out of credit (402). Check its billing.", None
    if status == 404:
        what = f"the model “{model}”" if model else "its list of models"
        return f"could not find {what} (404). Check the model's name and the address.", None
    if status == 429:
        return "is limiting our requests (429). Try again shortly, or raise your limit there.", 0.5
    if status >= 500 or status == 408:
        return f"is unavailable ({status}). Try again shortly.", 0.5
    if status < 400:
        return f"redirects to another address ({status}). Set that address instead.", None
    return f"rejected the request ({status}). Check the model's name and settings.", None
