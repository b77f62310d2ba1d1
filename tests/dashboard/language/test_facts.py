import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dashboard.language.facts.matching import claims_in, unsourced

pytestmark = pytest.mark.database_independent

# Each line spells one value.
SAME = [
    "1,000 | 1000 | 1.000 | 1 000 | 1'000 | one thousand | 1k | ١٠٠٠ | १००० | １０００ | tausend | 一千",
    "1.5 million | 1,500,000 | 1.5M | 1,5 Millionen | 150万 | 15,00,000 | 15 lakh",
    "5% | five percent | 5 per cent | 5 % | 0.05",
    "$20.00 | 20 dollars | twenty dollars | USD 20 | 20,00 € | USD20",
    "1,234.56 | 1.234,56 | 1234.56 | 1 234,56 | 123456",
    "50 cents | $0.50 | $.50",
    "125 | one hundred and twenty-five | einhundertfünfundzwanzig | cent vingt-cinq | 一百二十五",
    "95 | quatre-vingt-quinze | noventa y cinco | novantacinque | vijfennegentig",
    "2.5 | 2½ | 2,5 | 2.50",
    "5 pm | 17:00 | 5:00 P.M. | 17h00 | 17 Uhr | 5PM",
    "9:30 am | 09:30 | 9.30am | 9h30",
    "9 to 5 | 9am-5pm | 9:00–17:00",
    "March 14, 2025 | 14 March 2025 | 2025-03-14 | 14.03.2025 | 3/14/25 | 14. März 2025 | 14-Mar-2025"
    " | 14 de marzo de 2025 | 14 mars 2025 | the 14th of March, 2025 | 2025年3月14日 | 14 марта 2025"
    " | Mar. 14th 2025 | ١٤ مارس ٢٠٢٥",
    "December 24 | 24 Dec | 12/24 | 24.12. | 24 décembre",
    "3-5 May 2025 | May 3 to 5, 2025 | from 3 May 2025 until 5 May 2025",
    "1 to 2 million | 1,000,000 or 2,000,000",
    "+1 (415) 555-0134 | 415.555.0134 | 4155550134 | 1-415-555-0134 | 415 555 0134 | +14155550134",
    "+44 (0)20 7946 0958 | 020 7946 0958 | 0044 20 79460958",
    "https://www.example.com/help/ | example.com/help | [it](http://Example.com/help#top)"
    " | <https://example.com/help> | **www.example.com/help** | (example.com/help)",
    "Help@Example.com | help@example.com | [us](mailto:help@example.com)",
]


@pytest.mark.parametrize("line", SAME)
def test_any_spelling_of_a_value_is_sourced_by_any_other(line):
    spellings = line.split(" | ")
    assert unsourced(f"So: {spellings[0]}.", ["Nothing."])
    for answer in spellings:
        for source in spellings:
            assert unsourced(f"So: {answer}.", [f"It is {source}, yes"]) == [], (answer, source)


@pytest.mark.parametrize(
    ("value", "source"),
    [
        ("45", "145 or 450 or 4.5"),
        ("5,000", "5"),
        ("$49.99", "$49 or 99"),
        ("15%", "5%"),
        ("2 million", "2 or 2 billion"),
        ("forty-five", "forty or five"),
        ("٤٥", "54"),
        ("SAVE20", "SAVE10"),
        ("9 pm", "9 am"),
        ("March 14, 2025", "March 14, 2024 and April 14, 2025"),
        ("14. April", "14 March"),
        ("2025-03-14", "2025-03-15 at 14 sites"),
        ("(212) 555-0134", "(415) 555-0134"),
        ("1-900-555-0134", "1-800-555-0134"),
        ("10.0.0.7", "10.0.0.1 and 7"),
        ("https://example.com/refunds", "https://example.com/help and https://example.org/refunds"),
        ("https://example.com/a_(b)?id=2", "https://example.com/a_(b)?id=1"),
        ("example.org", "example.com"),
        ("sales@example.com", "presales@example.com"),
    ],
)
def test_another_value_is_marked_as_it_is_written(value, source):
    assert unsourced(f"Try {value} now, or ({value}).", [source]) == [value]


@pytest.mark.parametrize(
    ("answer", "source"),
    [
        ("In March 2025, on the 14th.", "2025-03-14"),
        ("On 14 March 2025.", "Holidays in 2025: March 14"),
        ("On 14 March 2025.", '{"created": 1741953600}'),
        ("On 4 March at 5 pm.", "2025-03-04T17:00:00Z"),
        ("See example.com.", "help@example.com"),
        ("See https://example.com/help.", "[Help](/help) at example.com"),
        ("See [help](/help).", "https://example.com/help?from=chat or https://example.com/help"),
        ("Open 24/7.", "24 hours a day"),
        ("Order 7731.", "https://example.com/orders/7731"),
        ("The card ending in 4242.", "4000 0000 0000 4242"),
        ("From 1000-2000.", "at least 1,000 and at most 2,000"),
        ("It is rated 4.57.", "4.5678"),
        ("Sizes 38,40,42.", "38 and 40 and 42"),
        ("5 out of 10 may be late.", "five in ten"),
    ],
)
def test_a_source_vouches_for_what_follows_from_it(answer, source):
    assert claims_in(answer)
    assert unsourced(answer, [source]) == []


@pytest.mark.parametrize(
    "answer",
    [
        "1. Open it\n2) Close it\n  - 3. Wait\n### 4. Rest\n**5.** Go\n(6) Stop",
        "Do this: 1) open it, 2) close it, and 3) wait.",
        "| # | What |\n|---|---|\n| 1 | Open |\n| 2 | Close |",
        "Step 3: go on. Repeat steps 1-2. Schritt 4. 1️⃣ Go.",
        "It is so [[12]][[3]], and so [4], [5, 6] and [^7].",
        "One of the two ways needs 2FA, an MP3 and Node.js, or setup.py.",
    ],
)
def test_numbering_and_names_are_no_facts(answer):
    assert unsourced(answer, []) == []


def test_a_fact_in_a_list_is_still_marked():
    assert unsourced("1. Wait 45 days [[1]].\n2. Pay 2 euros.", []) == ["45", "2"]


PIECES = [
    *"0123456789 .,:/-+()[]@%$'\n٣İ½万",
    "http://",
    "www.",
    "a.com",
    "may",
    "March",
    "pm",
    "one",
]
texts = st.lists(st.sampled_from([*PIECES, "million", "2025", "000"]) | st.text(max_size=2)).map(
    "".join
)


@given(texts, texts)
def test_a_text_sources_itself_and_more_sources_never_mark_more(text, other):
    assert unsourced(text, [text]) == []
    assert set(unsourced(text, [other])) <= set(marked := unsourced(text, []))
    assert all(value and value in text for value in marked)


@given(st.integers(13, 10**12), st.sampled_from([",", ".", " ", "'", ""]))
def test_a_number_is_itself_in_any_grouping_and_not_its_neighbour(number, sign):
    written = f"{number:,}".replace(",", sign)
    assert unsourced(f"Just {written} left", [f"{number}"]) == []
    assert unsourced(f"Just {written} left", [f"{number + 1}"]) == [written]


FORMATS = st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%B %d, %Y", "%d %b %Y"])


@given(st.dates(datetime.date(1950, 1, 1), datetime.date(2090, 1, 1)), FORMATS, FORMATS)
def test_a_date_is_itself_in_any_order_and_not_the_next_day(day, one, other):
    written, next_day = day.strftime(one), day + datetime.timedelta(days=1)
    assert unsourced(f"By {written}.", [day.strftime(other)]) == []
    assert unsourced(f"By {written}.", [next_day.strftime(other)]) == [written]
