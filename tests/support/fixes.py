"""Users who go unhelped, and the pages on which that is fixed."""

import html
import re

from conversations.models import Message
from conversations.models.topic import Topic
from tests.support.analysis import analyse
from tests.support.http import ok, words

WRAPPING = [
    "Do you offer gift wrapping?",
    "I am Zelda Quill. Do you offer gift wrapping?",
    "Is gift wrapping an offer?",
]
WRAPPED = {"question": WRAPPING[0], "answer": "We wrap any order for $3."}
RETURNS = {"objectID": "returns", "title": "Returns", "content": "Send boots back within 30 days."}


def ask(agent, questions, vote=None):
    for question in questions:
        answer = ok(agent.ask(question, id=f"c{Message.objects.count()}", stream=False))
        if vote is not None:
            ok(agent.vote(answer["id"], vote))
    analyse()


def gap_url():
    return f"/fixes/topics/{Topic.objects.standing().earliest('pk').pk}/"


def answer_url():
    return f"/fixes/answers/{Message.objects.filter(role='assistant').latest('pk').pk}/"


def top(visitor):
    return words(visitor.get("/fixes/", headers={"HX-Request": "true"}))


def prefilled(response, name="question"):
    field = re.search(rf'<input[^>]* name="{name}"[^>]*>', response.text)[0]
    return html.unescape("".join(re.findall(r'value="([^"]*)"', field)))


def edit_url(page, document):
    return f"{page}?edit={document.index_id}:{document.object_id}"
