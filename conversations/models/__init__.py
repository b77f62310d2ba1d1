from conversations.models.conversation import Conversation, ReviewState, Source
from conversations.models.limits import CachedAnswer, RateWindow
from conversations.models.message import Feedback, Message, SearchEntry, Status
from conversations.models.records import Export, ExportItem, Format, Receipt
from conversations.models.review import Label, Labelling, Note, SavedView
from conversations.models.usage import TurnUsage

__all__ = [
    "CachedAnswer",
    "Conversation",
    "Export",
    "ExportItem",
    "Feedback",
    "Format",
    "Label",
    "Labelling",
    "Message",
    "Note",
    "RateWindow",
    "Receipt",
    "ReviewState",
    "SavedView",
    "SearchEntry",
    "Source",
    "Status",
    "TurnUsage",
]
