from conversations.models.conversation import Conversation, ReviewState, Source
from conversations.models.limits import CachedAnswer, RateWindow, SpentApproval
from conversations.models.memory import Memory
from conversations.models.message import Feedback, Message, SearchEntry, Status
from conversations.models.records import Export, ExportItem, Format, Receipt
from conversations.models.rehearsals import Check, Rehearsal, Trial, Verdict
from conversations.models.review import Label, Labelling, Note, SavedView
from conversations.models.totals import Reservation, Totals
from conversations.models.usage import TurnUsage
from conversations.models.voice import SpeechAccount, VoiceToken

__all__ = [
    "CachedAnswer",
    "Check",
    "Conversation",
    "Export",
    "ExportItem",
    "Feedback",
    "Format",
    "Label",
    "Labelling",
    "Memory",
    "Message",
    "Note",
    "RateWindow",
    "Receipt",
    "Rehearsal",
    "Reservation",
    "ReviewState",
    "SavedView",
    "SearchEntry",
    "Source",
    "SpeechAccount",
    "SpentApproval",
    "Status",
    "Totals",
    "Trial",
    "TurnUsage",
    "Verdict",
    "VoiceToken",
]
