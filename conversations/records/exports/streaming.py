"""The API's exports, which are written as they are sent."""

from collections.abc import AsyncIterator, Container, Sequence

from django.http import StreamingHttpResponse

from conversations.records.exports import formats
from conversations.records.exports.models import Format
from dashboard.storage.database import in_database, release_request_connection

BATCH = 100
# A batch ends early with so many characters, as it does when its conversations have files.
_BATCH_CHARACTERS = 20_000_000


def json_array(
    ids: Sequence[int],
    before: str = "",
    after: str = "",
    *,
    with_topics: bool = False,
    for_team: bool = False,
    without: Container[int] = (),
) -> StreamingHttpResponse:
    """Topics are named from many users' words, so they stay out of what one user is given."""

    def records(keys: Sequence[int]) -> tuple[list[tuple[int, str]], list[int]]:
        made = formats.records(
            keys, Format.JSON, with_topics=with_topics, for_team=for_team, without=without
        )
        return formats.first_of(made, keys, _BATCH_CHARACTERS)

    async def chunks() -> AsyncIterator[str]:
        await release_request_connection()
        yield f"{before}["
        lead = ""
        for start in range(0, len(ids), BATCH):
            left = ids[start : start + BATCH]
            while left:
                batch, left = await in_database(records, left)
                if batch:
                    yield lead + ",\n".join(text for _, text in batch)
                    lead = ",\n"
        yield f"]{after}\n"

    return StreamingHttpResponse(chunks(), content_type="application/json")
