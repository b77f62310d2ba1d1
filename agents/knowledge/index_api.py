"""An index as a whole: its size, and what an agent would find in it."""

from drf_spectacular.types import OpenApiTypes
from pydantic import Field
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from agents.embedding import embedder as embedders
from agents.knowledge import filters, progress, search, vectors
from agents.knowledge.models import Index
from agents.knowledge.passages import passage_of
from agents.knowledge.question import MAX_CHARACTERS
from dashboard.access.models import Acl
from dashboard.api.operations import operation
from dashboard.errors import Invalid, NotFound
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


class IndexQuery(APIView):
    @operation("queryIndex", Acl.SETTINGS, {200: OpenApiTypes.OBJECT}, body=Query)
    def post(self, request: Request, index_name: str, body: Query) -> Response:
        """Find what an agent would find: each document's best passage, and whether the first answers"""
        try:
            scope = search.Scope(
                [find_index(index_name).pk], restriction=filters.parse(body.filters)
            )
        except filters.BadFilter as error:
            raise Invalid.field("filters", message=f"{error}.") from None
        listing = not body.query.strip()
        found = search.hits(scope, body.query, body.hits_per_page, per_document=1)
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
        return Response({"hits": hits, "nbHits": count, "answerable": answerable})
