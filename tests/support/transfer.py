"""Conversations as an export holds them, and importing them."""

from datetime import UTC, datetime, timedelta

from tests.support.inbox import run_jobs


def upload(visitor, agent, content, **more):
    sent = visitor.submit(
        "/conversations/upload/", agent=agent.id, files={"file": ("export.json", content)}, **more
    )
    run_jobs()
    return visitor.read(sent.headers["Location"])


def upload_history(visitor, agent, content):
    return upload(visitor, agent, content, history="on")


def record(id, days_ago=1, text="Où est mon café ?"):
    at = (datetime.now(UTC) - timedelta(days=days_ago)).isoformat()
    message = {
        "id": "m",
        "role": "user",
        "parts": [{"type": "text", "text": text}],
        "createdAt": at,
    }
    return {"id": id, "createdAt": at, "userToken": "ann", "messages": [message]}


def voted(id, vote):
    answer = {"id": id, "role": "assistant", "content": "Yes", "inputTokens": 500}
    conversation = record(id) | {"userToken": None, "feedback": [{"messageId": id, "vote": vote}]}
    return conversation | {"messages": [*conversation["messages"], answer]}
