import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.providers.quotes import NO_MATCH
from conversations.outcomes.resolution import wording
from tests.conversations.outcomes.resolution import labelled

pytestmark = pytest.mark.database_independent


@pytest.mark.parametrize(
    ("detects", "yes", "no"),
    [
        (wording.admits_not_knowing, [NO_MATCH, *labelled.ADMISSIONS], labelled.ANSWERS),
        (wording.says_it_helped, labelled.THANKS, labelled.NOT_THANKS),
        (wording.asks_for_a_person, labelled.ASKING_FOR_A_PERSON, labelled.NOT_ASKING_FOR_A_PERSON),
    ],
    ids=["not knowing", "thanks", "a person"],
)
def test_a_phrase_is_told_from_its_near_misses(detects, yes, no):
    assert [text for text in [*yes, *no] if detects(text) != (text in yes)] == []


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("Where is my parcel?", "Hello, WHERE is my parcel", True),
        ("How do I reset my password?", "Please, how can I reset the password?", True),
        ("我的包裹在哪里？", "我的包裹在哪里", True),
        ("Do you ship to Spain?", "Do you ship to Italy?", False),
        ("Where is the sale?", "When is the sale?", False),
        ("Where is order 1234?", "Where is order 1235?", False),
        ("Yes", "Yes", False),
    ],
)
def test_a_repeated_question_is_told_from_a_similar_one(first, second, same):
    assert wording.repeats(second, [first]) == same


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.text(max_size=80))
def test_whatever_an_answer_quotes_it_admits_nothing(text):
    quoted = "\n".join(f"> {line}" for line in f"{text}\nI don't know.".split("\n"))

    assert not wording.admits_not_knowing(quoted.replace("`", ""))
