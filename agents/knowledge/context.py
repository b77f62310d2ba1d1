"""Conversation context, in Zeta Alpha's shape: what the user is looking at."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from agents.knowledge import filters

Id = Annotated[str, Field(min_length=1, max_length=300)]


class _Shape(BaseModel):
    model_config = ConfigDict(strict=True)


class DocumentContext(_Shape):
    document_ids: list[Id] = Field(max_length=200)
    retrieval_unit: Literal["document", "chunk"] = "document"


class CustomItem(_Shape):
    document_id: Id
    content: str | dict[str, Any]


class CustomContext(_Shape):
    items: list[CustomItem] = Field(max_length=1000)


class TagContext(_Shape):
    tag_ids: list[Id | int] = Field(max_length=50)


class FilterContext(_Shape):
    filters: dict[str, Any] | None = None

    @field_validator("filters")
    @classmethod
    def _can_be_read(cls, given: dict[str, Any] | None) -> dict[str, Any] | None:
        filters.from_object(given or {})
        return given


class UserDocumentContext(_Shape):
    enabled: bool = False


class ConversationContext(_Shape):
    document_context: DocumentContext | None = None
    custom_context: CustomContext | None = None
    tag_context: TagContext | None = None
    filter_context: FilterContext | None = None
    user_document_context: UserDocumentContext | None = None

    @model_validator(mode="after")
    def _one_kind_of_document(self) -> Self:
        if self.document_context and self.custom_context:
            raise ValueError(
                "document_context and custom_context cannot be in one object. Use two parts"
            )
        return self
