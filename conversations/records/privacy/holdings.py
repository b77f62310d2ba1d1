"""The one list of what Greenroom stores: what hangs on whom, and which parts hold users' words.

Deleting, erasing, the sweep and receipts all read it. Tests fail for a table, a text column or a
stored file that is not here. Models are named and not imported, because the features that own them
stand on this one.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.apps import apps
from django.db import transaction
from django.db.models import Q, QuerySet

from agents.knowledge import changes, documents
from agents.models import Agent
from conversations.models import Conversation
from conversations.records import auditing
from conversations.records.exports import files
from conversations.records.privacy.holding import Holding, StoredFile
from dashboard.mail import headers

_MAIL_ACCOUNT = (
    "host user sealed_password client_id sealed_client_secret tenant authorize_url token_url scope "
    "sealed_refresh_token sealed_access_token"
)


@transaction.atomic
def _remove_in_order(rows: QuerySet[Any]) -> None:
    """For rows that conversations share, since several batches of them may be hidden at once."""
    held = rows.select_for_update().order_by("pk").values("pk")
    rows.model._base_manager.filter(pk__in=held).delete()


def as_address(user_id: str) -> str:
    """As a thread of email keeps it. Empty for an ID that is no address."""
    return headers.address_in(user_id).lower()


def _classifiers_taught_by(conversations: QuerySet[Conversation]) -> QuerySet[Any]:
    taught = conversations.filter(correction__isnull=False).values("agent")
    return QuerySet(apps.get_model("conversations.Classifier")).filter(agent__in=taught)


HOLDINGS = [
    Holding(
        "conversations.Conversation",
        "Conversations",
        "pk",
        words="external_id user_id user_email_digest title cache_key contact claims",
        plain="language reply_route",
    ),
    Holding(
        "conversations.Message",
        "Messages",
        "conversation",
        words="external_id parts turn_context suggestions error unsourced given email",
        plain="author author_name ending model",
    ),
    Holding(
        "conversations.AttachedFile",
        "Attachments",
        "message__conversation",
        written="message__created_at",
        words="key data",
        plain="media_type",
    ),
    Holding("conversations.SearchEntry", part_of="message", words="terms"),
    Holding(
        "conversations.Feedback",
        "Votes",
        "message__conversation",
        words="tags notes",
        plain="imported_id",
    ),
    Holding(
        "conversations.HandoverEpisode",
        "Ratings of handovers",
        "conversation",
        words="comment",
        plain="hours",
        counted=Q(rating__isnull=False),
    ),
    Holding(
        "conversations.Mail",
        conversation="conversation",
        written="created_at",
        words="name recipient problem",
        plain="message_id sent_by",
    ),
    Holding(
        "conversations.Received",
        conversation="conversation",
        agent="agent",
        written="created_at",
        words="key message_id_header",
    ),
    Holding(
        "conversations.Participant",
        "Addresses in threads of email",
        "conversation",
        user="address",
        spelled=as_address,
        written="written_at",
        words="address",
    ),
    Holding("conversations.Labelling", part_of="conversation"),
    Holding("conversations.Reading", part_of="conversation"),
    Holding(
        "conversations.Question",
        conversation="conversation",
        agent="agent_id",
        written="asked_at",
        words="vector",
        plain="space",
    ),
    Holding(
        "conversations.Topic",
        agent="agent",
        words="name",
        words_go="A name is made anew when a conversation that it drew on goes.",
    ),
    Holding(
        "conversations.Judgement",
        "Judge's verdicts",
        "conversation",
        written="read_from",
        words="reason",
        plain="criterion",
    ),
    Holding(
        "conversations.Action",
        "Actions",
        "conversation",
        user="user_id",
        agent="agent",
        written="written_at",
        words="user_id question_id input result lookups sealed_exact occasion marks",
        plain="tool reasons decided_by",
        counted=Q(for_rules_only=False),
    ),
    Holding("conversations.SpotCheck", conversation="conversation"),
    Holding("conversations.Draw", agent="agent", plain="besides"),
    Holding(
        "conversations.Classifier",
        conversation=_classifiers_taught_by,
        remove=_remove_in_order,
        goes_at_once=True,
        agent="agent",
        written="read_from",
        words="weights",
    ),
    Holding("conversations.Learning", agent="agent", plain="digest"),
    Holding(
        "conversations.Note",
        "Review notes",
        "conversation",
        written="created_at",
        words="text",
        plain="author_name",
    ),
    Holding(
        "conversations.ReplyDraft",
        conversation="conversation",
        written="written_at",
        words="text",
        plain="tab last_sent",
    ),
    Holding(
        "conversations.Memory",
        "Memories",
        "conversation",
        goes_at_once=True,
        user="user_id",
        agent="agent",
        written="created_at",
        words="user_id text episode topics triggers",
    ),
    Holding(
        "knowledge.Change",
        "Earlier versions of documents",
        user="owner",
        remove=changes.erase,
        words="object_id record owner outcome found_by",
        plain="source",
        counted=Q(record__isnull=False),
    ),
    Holding(
        "knowledge.Document",
        "Documents",
        user="owner",
        remove=documents.remove,
        words="object_id record owner",
        plain="source",
    ),
    Holding("knowledge.Chunk", part_of="document", words="owner terms"),
    Holding("knowledge.Embedding", part_of="chunk", words="owner digest vector", plain="model"),
    Holding("knowledge.Facet", part_of="document", words="name text"),
    Holding(
        "conversations.Check",
        "Checks",
        "conversation",
        remove=auditing.remove_checks,
        goes_at_once=True,
        agent="agent",
        written="copied_from",
        words="name messages recording expect scenario",
    ),
    Holding(
        "conversations.SheetQuestion",
        conversation="conversation",
        agent="agent",
        written="copied_from",
        words="text",
    ),
    Holding(
        "conversations.RehearsedTurn",
        "Rehearsed turns",
        "conversation",
        written="copied_from",
        words="parts failures exchanges judge_reason unsourced",
        plain="not_replayable",
    ),
    Holding(
        "conversations.CachedAnswer",
        "Cached answers",
        "key",
        named_by="cache_key",
        remove=_remove_in_order,
        goes_at_once=True,
        user="user_id",
        agent="agent",
        written="created_at",
        words="key user_id parts suggestions",
    ),
    Holding(
        "conversations.Export",
        "Export files",
        files.holding,
        goes_at_once=True,
        remove=files.discard,
    ),
    Holding("conversations.ExportItem", part_of="export"),
    Holding(
        "conversations.Gap", conversation="conversation", agent="agent", plain="object_id basis"
    ),
    Holding("conversations.Fix", agent="agent", plain="object_id author replaced"),
    Holding(
        "conversations.Proposal",
        conversation="conversation",
        agent="agent",
        written="copied_from",
        words="question answer",
        plain="author object_id",
    ),
    Holding(
        "conversations.Rehearsal",
        agent="agent",
        plain="model instructions system_prompt config tools criterion",
    ),
    Holding(
        "dashboard.Delivery",
        conversation="conversation",
        goes_at_once=True,
        words="data path",
        plain="type agent_name problem",
    ),
    Holding("conversations.Entrant", conversation="conversation", plain="key"),
    Holding("agents.Trial", agent="agent", plain="shares ended_by result"),
    Holding(
        "agents.Version",
        agent="agent",
        plain="model instructions system_prompt config tools author note asked_by approved_by",
    ),
    Holding(
        "agents.PublishRequest", agent="agent", plain="digest asked_by note decided_by comment"
    ),
    Holding("conversations.Mailbox", agent="agent", plain=f"{_MAIL_ACCOUNT} folder problem"),
    Holding("agents.AllowedDomain", agent="agent", plain="domain"),
    Holding(
        "conversations.SavedView",
        exempt="It goes with the last conversation that has the words it looks for.",
        words="name query",
    ),
    Holding(
        "conversations.Label", exempt="The inbox removes it once nothing uses it.", words="name"
    ),
    Holding(
        "conversations.Receipt",
        exempt="It is the proof, and holds only a keyed hash.",
        plain="user_fingerprint email_fingerprint counts actor",
    ),
    Holding(
        "conversations.PendingDeletion", exempt="It holds no words, and goes before the purge."
    ),
    Holding(
        "conversations.DeletionBatch",
        exempt="It holds no words, and goes before the purge.",
        plain="keys",
    ),
    Holding(
        "conversations.Totals",
        exempt="Figures that name no conversation or user stay.",
        plain="source waits backups",
    ),
    Holding(
        "conversations.HandoverTotals",
        exempt="Figures that name no conversation or user stay.",
        plain="source waits ratings",
    ),
    Holding(
        "conversations.TurnUsage",
        exempt="Figures that name no conversation or user stay.",
        plain="source model ending",
    ),
    Holding("conversations.Reservation", exempt="It holds no words, and lapses."),
    Holding("conversations.RateWindow", exempt="It holds no words, and lapses.", plain="key"),
    Holding("conversations.Tally", exempt="It holds no words, and lapses.", plain="key amounts"),
    Holding("conversations.Load", exempt="It holds no words, and lapses."),
    Holding(
        "conversations.SpentApproval", exempt="It holds no words, and lapses.", plain="call_id"
    ),
    Holding("dashboard.Occasion", exempt="It holds no words, and lapses.", plain="key"),
    Holding(
        "access.SecretKey",
        exempt="Without a deleted agent's ID it might open to all.",
        plain="name sealed_value hint agent_ids",
    ),
]

# The team's own tables, which hang on no conversation, end user or agent.
UNTIED = [
    Holding(
        "agents.Agent",
        plain="model instructions system_prompt config tools "
        "name former_names secret_names description template_type edited_by draft_editors",
    ),
    Holding("agents.EmbeddingChoice", plain="model"),
    Holding("agents.Website", plain="address folder excluded"),
    Holding(
        "agents.Page", plain="key url note title digest etag last_modified lastmod asked_lastmod"
    ),
    Holding("knowledge.Index", plain="name languages"),
    Holding("knowledge.ChangeSet", plain="actor name"),
    Holding("knowledge.AlgoliaAccount", plain="app_id sealed_key key_hint base_url"),
    Holding(
        "providers.Provider",
        plain="name sealed_key key_hint base_url deployment api_version default_model prices",
    ),
    Holding("conversations.Presence"),
    Holding("conversations.SavedReply", plain="name text"),
    Holding("conversations.SpeechAccount", plain="sealed_key key_hint base_url"),
    Holding("conversations.VoiceToken", plain="token_hash"),
    Holding("access.ApiKey", plain="name key_hash hint acl"),
    Holding("accounts.Member", plain="password email name subject origin"),
    Holding("accounts.Invitation", plain="token_hash email"),
    Holding("accounts.InvitationMail", plain="message_id problem sealed_token invited_by"),
    Holding("dashboard.ResetMail", plain="message_id problem address_key network_key"),
    Holding("conversations.Subscription", plain="told_of"),
    Holding("conversations.Notice", plain="message_id problem waits"),
    Holding("app_settings.AppSettings", plain="zones"),
    Holding("audit.Entry", plain="actor subject"),
    Holding("audit.Mention", plain="name"),
    Holding("jobs.Job", plain="kind title actor data error"),
    Holding("dashboard.SecondFactor", plain="sealed_secret recovery_hashes"),
    Holding("dashboard.SmtpAccount", plain=f"{_MAIL_ACCOUNT} sender"),
    Holding("dashboard.SignInRules", plain="domains groups_claim groups"),
    Holding(
        "dashboard.Webhook",
        plain="name sealed_url shown_url sealed_secret sealed_headers header_names events origin",
    ),
]

STORED_FILES = [
    StoredFile("files/exports", "An export goes with any conversation in it, or after a day."),
    StoredFile("files/uploads", "An upload goes when its import ends, or a day later at most."),
    StoredFile("greenroom.sqlite3*", "The file is rewritten once its rows are erased."),
    *(StoredFile(path, None) for path in ("models", "speech-models", "secret-key*")),
    *(StoredFile(path, None) for path in ("lock*", "beat-schedule*", "greenroom.moved")),
]


def remove_with_hidden(conversations: QuerySet[Conversation]) -> None:
    for holding in HOLDINGS:
        if holding.goes_at_once:
            holding.remove(holding.of(conversations))


@transaction.atomic
def remove_with_user(user_id: str) -> None:
    changes.lock_indices_of(user_id)
    for holding in HOLDINGS:
        if holding.user:
            holding.remove(holding.rows.filter(holding.owned_by(user_id)))


def remove_with_deleted_agents() -> None:
    deleted: QuerySet[Agent] = QuerySet(Agent).exclude(deleted_at=None)
    for holding in HOLDINGS:
        if holding.agent:
            holding.remove(holding.rows.filter(**{f"{holding.agent}__in": deleted}))


def expired(cutoff: datetime) -> Iterator[QuerySet[Any]]:
    for holding in HOLDINGS:
        if holding.written:
            yield holding.rows.filter(**{f"{holding.written}__lte": cutoff})


def remove(rows: QuerySet[Any]) -> None:
    """In the way that their holding says."""
    next(holding for holding in HOLDINGS if holding.rows.model is rows.model).remove(rows)
