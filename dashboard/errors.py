"""Refusals: what the product says when it will not do something, by page or API alike."""

import errno
import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

import pydantic

logger = logging.getLogger(__name__)

# In place of pydantic's own words, which forms would otherwise show to people.
_PLAIN_WORDS = {
    "model_type": "Input should be an object",
    "dict_type": "Input should be an object",
    "greater_than": "Use a number above {gt}",
    "greater_than_equal": "Use {ge} or more",
    "less_than": "Use a number under {lt}",
    "less_than_equal": "Use {le} or less",
    "string_too_short": "This is too short. The fewest characters allowed is {min_length}",
    "string_too_long": "This is too long. Use at most {max_length} characters",
    "too_short": "There are too few. Give at least {min_length}",
    "too_long": "There are too many. Give at most {max_length}",
}
_WRONG_REQUEST = "invalid_request_error"
_OPENAI_TYPES = {
    401: "authentication_error",
    403: "permission_error",
    424: "api_error",
    429: "rate_limit_error",
}


class Refusal(Exception):
    status = 400
    code = "BAD_REQUEST"

    def __init__(
        self, message: str, *, code: str = "", headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.message = message
        self.code = code or self.code
        self.headers = dict(headers or {})

    def body(self) -> dict[str, Any]:
        return {"error": self.code, "message": self.message}

    def as_openai(self) -> dict[str, Any]:
        kind = _OPENAI_TYPES.get(self.status, "api_error" if self.status >= 500 else _WRONG_REQUEST)
        error = {"message": self.message, "type": kind, "param": None, "code": self.code.lower()}
        return {"error": error}

    def reply_at(self, path: str) -> tuple[dict[str, Any], int, dict[str, str]]:
        """Its body, status and headers, as the clients of that path expect them."""
        if not path.startswith("/openai/"):
            return self.body(), self.status, self.headers
        # They retry a 409, a 429 and a 5xx by themselves, unless they are told not to.
        passes = 0 < int(self.headers.get("Retry-After", 0)) <= 60
        headers = {**self.headers, "x-should-retry": str(passes).lower()}
        return self.as_openai(), 400 if self.status == 422 else self.status, headers


class Unauthorized(Refusal):
    status = 401
    code = "UNAUTHORIZED"


class Forbidden(Refusal):
    status = 403
    code = "FORBIDDEN"


class NotFound(Refusal):
    status = 404
    code = "NOT_FOUND"


class Conflict(Refusal):
    status = 409
    code = "CONFLICT"


class TooLarge(Refusal):
    status = 413
    code = "PAYLOAD_TOO_LARGE"


class ProviderFailed(Refusal):
    # Not a 5xx: after one of those, Algolia's clients stop calling the host.
    status = 424
    code = "PROVIDER_ERROR"


class TooManyRequests(Refusal):
    status = 429
    code = "TOO_MANY_REQUESTS"


class ServerError(Refusal):
    status = 500
    code = "INTERNAL_ERROR"

    def __init__(self) -> None:
        super().__init__("Something went wrong inside Greenroom. Its log says where.")


def is_disk_full(error: BaseException) -> bool:
    if isinstance(error, OSError):
        return error.errno in {errno.ENOSPC, errno.EDQUOT}
    # PostgreSQL's state for a full disk, or SQLite's words for it.
    return getattr(error.__cause__, "sqlstate", "") == "53100" or "disk is full" in str(error)


class DiskFull(Refusal):
    status = 507
    code = "DISK_FULL"

    def __init__(self) -> None:
        super().__init__("The server's disk is full. Free some space, then try again.")


class DatabaseUnavailable(Refusal):
    status = 503
    code = "DATABASE_UNAVAILABLE"

    @classmethod
    def logged(cls, cause: Exception) -> Self:
        logger.error("The database did not answer", exc_info=cause)
        if is_disk_full(cause):
            return cls("Greenroom cannot write to its database, because the disk is full.")
        return cls(
            "Greenroom cannot use its database right now. Try again shortly.",
            headers={"Retry-After": "5"},
        )


Location = tuple[str | int, ...]


@dataclass(frozen=True)
class Fault:
    loc: Location
    msg: str
    type: str = "value_error"


def _in_plain_words(error: Mapping[str, Any]) -> str:
    limits = error.get("ctx", {})
    if limits.get("pattern") == r"\S" or (
        error["type"] == "string_too_short" and limits["min_length"] == 1
    ):
        return "This cannot be empty"
    if error["type"] not in _PLAIN_WORDS:
        return str(error["msg"]).removeprefix("Value error, ")
    shown = {name: str(limit).removesuffix(".0") for name, limit in limits.items()}
    return _PLAIN_WORDS[error["type"]].format_map(shown)


class Invalid(Refusal):
    """One or more fields are wrong. The values themselves are never repeated."""

    status = 422
    code = "VALIDATION_ERROR"

    def __init__(self, faults: Sequence[Fault], *, code: str = "") -> None:
        self.faults = list(faults[:20])
        causes = [f"{'.'.join(map(str, f.loc)) or 'body'}: {f.msg}" for f in self.faults[:3]]
        super().__init__("; ".join(causes), code=code)

    def body(self) -> dict[str, Any]:
        return {**super().body(), "detail": [asdict(fault) for fault in self.faults]}

    @classmethod
    def field(cls, *loc: str | int, message: str) -> Self:
        return cls([Fault(loc, message)])

    @classmethod
    def from_pydantic(cls, error: pydantic.ValidationError, within: Location = ()) -> Self:
        return cls(
            [
                Fault((*within, *e["loc"]), _in_plain_words(e), e["type"])
                for e in error.errors(include_url=False, include_input=False)
            ]
        )
