import pytest
from hypothesis import given
from hypothesis import strategies as st
from stdnum import luhn

from dashboard.language.personal import KINDS, bare, masked

pytestmark = pytest.mark.database_independent

VALUES = {
    "email": """ann@example.com | ann.o'neil+shop@mail.example.co.uk | zoë@blåbær.example | иван@пример.рф
        | ann%40example.com""",
    "phone": """+47 912 34 567 | +1 (415) 555-2671 | (415) 555-2671 | 555-123-4567 | 415.555.2671 | +14155552671
        | +44 (0)20 7946 0958 | 020 7946 0958 | 030/1234567 | 06 12 34 56 78 | 0049 30 1234567 | +86 138 0013 8000
        | +٤٧ ٩١٢ ٣٤ ٥٦٧ | 1-800-555-0199""",
    "card": """4111111111111111 | 4111 1111 1111 1111 | 5555-5555-5555-4444 | 3782 822463 10005
        | ４１１１ １１１１ １１１１ １１１１""",
    "iban": "DE89370400440532013000 | DE89 3704 0044 0532 0130 00 | gb82 west 1234 5698 7654 32 | NO93 8601 1117 947",
}
SURVIVORS = """48213907 | 4111111111111112 | 1234567812345670 | ORD-415-555-2671 | order 415-555-2671 | #0201234567
    | 112-1234567-1234567 | 2026-03-01 | 01.02.2026 10:30 | 2026-03-01T09:30:00+01:00 | 192.168.10.100 | $1,234,567.89
    | DE89370400440532013001 | 1Z999AA10123456784 | 9780306406157 | @ann | v1.2.3@beta | 4155552671
    | 550e8400-e29b-41d4-a716-446655440000 | 0.123456789 | 1767225600000"""
FRAMES = ["{}", "It is {}.", "({}), or not", "**{}**\nNext", "请联系{}谢谢", '{{"v": "{}"}}']


def listed(text):
    return [each.strip() for each in text.split("|")]


def test_every_spelling_is_masked_in_every_setting():
    wrong = [
        (frame.format(value), got)
        for kind, values in VALUES.items()
        for value in listed(values)
        for frame in FRAMES
        if (got := masked(frame.format(value), KINDS)) != frame.format(f"[{kind}]")
    ]
    assert wrong == []


def test_order_numbers_dates_and_amounts_survive():
    texts = [frame.format(value) for value in listed(SURVIVORS) for frame in FRAMES]

    assert [masked(text, KINDS) for text in texts] == texts


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Call me on 4155552671", "Call me on [phone]"),
        ("A refund: 415-555-2671,415-555-2672", "A refund: [phone],[phone]"),
        ("The phone on my account is 415-555-2671", "The phone on my account is [phone]"),
        (
            '{"phoneNumber":"4155552671"} Bob,42,+14155552671',
            '{"phoneNumber":"[phone]"} Bob,42,[phone]',
        ),
        (
            "Handynummer ist 01712345678, 电话是13800138000",
            "Handynummer ist [phone], 电话是[phone]",
        ),
        ("020 7946 0958 10 am", "[phone] 10 am"),
        ("4111\r\n1111\r\n1111\r\n1111", "[card]"),
        ("A phone case 12345678, Auftragsnummer 0123-456789",) * 2,
        ("I ordered a phone, 100234567. Call about 12345678",) * 2,
        ("2 4111 1111 1111 1111 123 12/28", "2 [card] 123 12/28"),
        ("+47 912 34 567 12 boots", "[phone] 12 boots"),
        ("415-555-2671 415-555-2672", "[phone] [phone]"),
        ("a@example.com,b@example.com", "[email],[email]"),
        ("DE89 3704 0044 0532 0130 00 BIC X", "[iban] BIC X"),
        ("https://example.com/?to=ann@example.com&x=1", "https://example.com/?to=[email]&x=1"),
    ],
)
def test_what_stands_beside_a_value_stays(text, expected):
    assert masked(text, KINDS) == expected


def test_only_the_chosen_kinds_go_and_countries_find_more():
    text = "help@shop.example, ann@example.com, 912 34 567, 4111111111111111"

    assert masked(text, ["email", "phone"], {bare("Help@Shop.example")}, ("NO",)) == (
        "help@shop.example, [email], [phone], 4111111111111111"
    )


@given(st.integers(10**13, 10**14 - 1), st.sampled_from(["", " ", "-"]))
def test_a_card_is_known_by_its_checksum(middle, gap):
    for check in "0123456789":
        digits = f"4{middle}{check}"
        written = gap.join(digits[n : n + 4] for n in range(0, 16, 4))
        assert (masked(written, ["card"]) == "[card]") == luhn.is_valid(digits)


@given(st.lists(st.sampled_from([*"0149 +-().@aé\n", "²", "٣", "DE89", "x.com"])).map("".join))
def test_any_text_is_read_and_none_grows_a_new_value(text):
    once = masked(text, KINDS)

    assert masked(once, ["card", "iban"]) == once
