from typing import Annotated, Any

from drf_spectacular.types import OpenApiTypes
from pydantic import Field
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from agents.knowledge import documents
from agents.knowledge.models import Document
from dashboard.access.models import Acl
from dashboard.api.authentication import caller_of
from dashboard.api.operations import operation
from dashboard.errors import Invalid, NotFound
from dashboard.validation import Payload


class DocumentBatch(Payload):
    documents: list[dict[str, Any]] = Field(
        min_length=1, max_length=1000, description="Replaced by `objectID`."
    )
    user_token: Annotated[str, Field(min_length=1, max_length=255)] | None = Field(
        None, description="The ID of the end user who owns them. Nobody else is shown them."
    )


class Documents(APIView):
    @operation("saveDocuments", Acl.EDIT_SETTINGS, {200: OpenApiTypes.OBJECT}, body=DocumentBatch)
    def post(self, request: Request, index_name: str, body: DocumentBatch) -> Response:
        """Add or replace documents, making the index if it is new"""
        prepared = []
        for position, record in enumerate(body.documents):
            try:
                prepared.append(documents.prepare(record, body.user_token or ""))
            except ValueError as error:
                raise Invalid.field(
                    "documents", position, message=f"Cannot be stored: {error}."
                ) from None
        documents.save(documents.index_named(index_name), prepared)
        return Response({"objectIDs": [document.object_id for document in prepared]})


def _document(index_name: str, object_id: str) -> Document:
    document = Document.objects.filter(index__name=index_name, object_id=object_id).first()
    if document is None:
        raise NotFound("That index has no document with this ID.")
    return document


class OneDocument(APIView):
    @operation("getDocument", Acl.SETTINGS, {200: OpenApiTypes.OBJECT})
    def get(self, request: Request, index_name: str, object_id: str) -> Response:
        """Read a document"""
        document = _document(index_name, object_id)
        if document.owner:
            caller_of(request).require(Acl.LOGS, "Reading an end user's document")
        return Response({"objectID": document.object_id, **document.record})

    @operation("deleteDocument", Acl.EDIT_SETTINGS, {204: None})
    def delete(self, request: Request, index_name: str, object_id: str) -> Response:
        """Remove a document"""
        documents.remove(Document.objects.filter(pk=_document(index_name, object_id).pk))
        return Response(status=204)
