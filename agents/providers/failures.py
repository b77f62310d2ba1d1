"""Says why a provider failed and what to do about it, in words that are safe to show anyone."""

import httpx2
from pydantic_ai import exceptions as ai

from agents.providers.models import Connection
from dashboard.addresses import ForbiddenAddress
from dashboard.errors import ProviderFailed
from dashboard.text import clean, shorten


class ProviderFailure(ProviderFailed):
    def __init__(self, message: str, *, retry_after: float | None = None, detail: str = "") -> None:
        super().__init__(message)
        # Seconds to wait before another try, or None when another try would end the same way.
        self.retry_after = retry_after
        # The provider's own words. They may quote the prompt, so only the preview shows them.
        self.detail = detail


class EndedEarly(Exception):
    """A stream closed without saying that it was complete."""


def explain(error: Exception, connection: Connection, model: str = "") -> ProviderFailure:
    if isinstance(error, ProviderFailure):
        return error
    cause, retry_after = _diagnose(error, model)
    body = getattr(error, "body", None) or (error if isinstance(error, ai.UserError) else "")
    detail = str(body).replace(connection.key, "…") if connection.key else str(body)
    return ProviderFailure(
        f"The provider “{connection.name}” {cause}",
        retry_after=retry_after,
        detail=shorten(clean(detail), 500),
    )


def _caused_by(error: BaseException | None, *types: type[BaseException]) -> bool:
    while error is not None and not isinstance(error, types):
        error = error.__cause__ or error.__context__
    return error is not None


def _diagnose(error: Exception, model: str) -> tuple[str, float | None]:
    if _caused_by(error, ForbiddenAddress):
        return "is at a link-local or cloud metadata address, which is not allowed.", None
    if isinstance(error, ai.ModelQuotaExceededError):
        return "says that the account is out of credit. Check its billing.", None
    if isinstance(error, ai.ModelContextWindowExceededError):
        return "says that the conversation is too long for the model. Start a new one.", None
    if isinstance(error, ai.ModelAuthenticationError):
        return _for_status(getattr(error, "status_code", 401), model, refused_key=True)
    if isinstance(error, ai.ModelHTTPError) and error.status_code != 200:
        cause, wait = _for_status(error.status_code, model)
        return cause, wait if wait is None else error.retry_after or wait
    if isinstance(error, httpx2.HTTPStatusError):
        return _for_status(error.response.status_code, model, "API_KEY" in error.response.text)
    # pydantic-ai passes a redirect on as an unreadable reply, with the SDK's error as its cause.
    if 300 <= (status := getattr(error.__cause__, "status_code", 0)) < 400:
        return _for_status(status, model)
    if _caused_by(error, httpx2.ConnectError, httpx2.ConnectTimeout):
        return "could not be reached. Check its address, and that it is running.", 0.3
    if _caused_by(error, httpx2.TimeoutException, TimeoutError, ai.ModelTimeoutError):
        return "stopped answering and timed out. Try again.", None
    if _caused_by(error, EndedEarly, ai.ModelConnectionError, httpx2.TransportError):
        return "broke off before the answer was complete. Try again.", 0.3
    if isinstance(error, ai.ModelAPIError) and error.in_stream:
        return "reported an error while it was answering. Try again.", 0.3
    if isinstance(error, ai.UserError):
        return f"cannot run the model “{model}” with these settings. Check the Model tab.", None
    return (
        "did not answer in its API's format. Check that its address is the API's and not a web "
        "page's; an OpenAI-compatible one usually ends in /v1."
    ), None


def _for_status(status: int, model: str, refused_key: bool = False) -> tuple[str, float | None]:
    if refused_key or status in {401, 403}:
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
