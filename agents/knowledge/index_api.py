"""An index as a whole: its size, and what an agent would find in it."""

from typing import Any

from drf_spectacular.types import OpenApiTypes
from pydantic import Field
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from agents.embedding import embedder as embedders
from agents.knowledge import filters, progress, search, vectors
from agents.knowledge.models import Index
from agents.knowledge.passages import passage_of
from agents.knowledge.question import MAX_CHARACTERS, Question, understand
from dashboard.access.models import Acl
from dashboard.api.operations import AsyncAPIView, operation
from dashboard.errors import Invalid, NotFound
from dashboard.storage.database import in_database
from dashboard.validation import Payload


class Query(Payload):
    query: str = Field("", max_length=MAX_CHARACTERS, description="Empty lists the documents.")
    hits_per_page: int = Field(20, ge=1, le=1000)
    filters: str = Field("", description="In Algolia's syntax.")


def find_index(name: str) -> Index:
    if index := Index.objects.filter(name=name).first():
        return index
    raise NotFound("There is no index with this name.")


class OneIndex(APIView):
    @operation("getIndex", Acl.SETTINGS, {200: OpenApiTypes.OBJECT})
    def get(self, request: Request, index_name: str) -> Response:
        """Count an index's documents, and those that search by meaning has yet to read"""
        index = find_index(index_name)
        size, pending = index.documents.count(), vectors.pending_documents(index)
        shape = {"name": index.name, "documents": size, "pending": pending}
        embedder = embedders.current() if pending else None
        reading = progress.of(embedder, index) if embedder else None
        if reading and reading.seconds_left is not None:
            shape["secondsLeft"] = reading.seconds_left
        return Response(shape)


class IndexQuery(AsyncAPIView):
    """It runs on the threads that turns use, whose connections have the index's pages at hand."""

    @operation("queryIndex", Acl.SETTINGS, {200: OpenApiTypes.OBJECT}, body=Query)
    async def post(self, request: Request, index_name: str, body: Query) -> Response:
        """Find what an agent would find: each document's best passage, and whether the first answers"""
        scope = await in_database(_scope, index_name, body.filters)
        question = await understand(body.query)
        return Response(await in_database(_found, scope, question, body.hits_per_page))


def _scope(index_name: str, written: str) -> search.Scope:
    try:
        return search.Scope([find_index(index_name).pk], restriction=filters.parse(written))
    except filters.BadFilter as error:
        raise Invalid.field("filters", message=f"{error}.") from None


def _found(scope: search.Scope, question: Question, limit: int) -> dict[str, Any]:
    listing = not question.text.strip()
    found = search.hits(scope, question, limit, per_document=1)
    hits = [
        {
            "title": str(hit.chunk.document),
            **hit.chunk.document.record,
            **({} if listing else passage_of(hit.chunk)),
            "objectID": hit.chunk.document.object_id,
        }
        for hit in found
    ]
    count = scope.documents().count() if listing else len(hits)
    answerable = not listing and search.is_answerable(found)
    return {"hits": hits, "nbHits": count, "answerable": answerable}
