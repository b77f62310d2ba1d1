import pytest

from conversations.outcomes.topics import phrases


@pytest.mark.parametrize(
    ("questions", "expected"),
    [
        (["either is fine", "Either one", "either, I guess"], ""),
        (["call mum", "I will call", "a call"], ""),
        (["not working", "Is it working?", "working again"], ""),
        (["are you an ai", "Are you an ai?", "are you an ai or a person"], "Are you an AI"),
        (["NFC payments fail", "Do nfc payments cost more?", "NFC payments"], "NFC payments"),
        (["SEPA transfer", "Is a sepa transfer quick?", "My SEPA transfer"], "SEPA transfer"),
        (["My iPhone case", "An iPhone case?", "iphone case"], "iPhone case"),
        (["GIFT WRAPPING NOW", "GIFT WRAPPING?", "Any gift wrapping?"], "Gift wrapping"),
        (
            ["verify my identity"] * 3 + ["identity: verify", "can't verify. identity?"] * 6,
            "Verify my identity",
        ),
        (["Where were you born, Zed?", "where were you born", "Born where?"], ""),
    ],
)
def test_a_name_tells_something_or_there_is_none(questions, expected):
    asked = [(str(person), text) for person, text in enumerate(questions)]

    name = phrases.name(asked, [], set())

    assert name == expected
    assert not name or phrases.still_shared(name, asked)
