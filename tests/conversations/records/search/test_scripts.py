"""Search in any script, in the inbox, in knowledge and among memories."""

import html
import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from conversations.records.search import highlight, index, query
from conversations.records.search.query import Search
from dashboard.language import markdown
from dashboard.language.terms import best_matches
from tests.support.inbox import titles
from tests.support.knowledge import add_documents

# What is typed, a text that it must find, and what is marked there.
CASES = [
    ("الشحن", "الدفع والشحن", "والشحن"),
    ("ضمان؟", "هل هو بضمان", "بضمان"),
    ("فاتوره", "أين الفَاتُورَة", "الفَاتُورَة"),
    ("مرحبا", "مرحبـــا بكم", "مرحبـــا"),
    ("كيفيت", "کیفیت خوب", "کیفیت"),
    ("ميخواهم", "من می\u200cخواهم", "می\u200cخواهم"),
    ("سفارش", "سفارش\u200cها کجاست", "سفارش\u200cها"),
    ("משלוח", "תשלום והמשלוח", "והמשלוח"),
    ("จัดส่ง", "ค่าจัดส่งเท่าไร", "จัดส่ง"),
    ("ຂົນສົ່ງ", "ຄ່າຂົນສົ່ງເທົ່າໃດ", "ຂົນສົ່ງ"),
    ("ជញ្ជូន", "ថ្លៃដឹកជញ្ជូនប៉ុន្មាន", "ជញ្ជូន"),
    ("ဆောင်ခ", "ပို့ဆောင်ခဘယ်လောက်လဲ", "ဆောင်ခ"),
    ("退货？", "请问可以退货吗", "退货"),
    ("パスワード", "ﾊﾟｽﾜｰﾄﾞを忘れた", "ﾊﾟｽﾜｰﾄﾞ"),
    ("배송", "무료배송은 언제", "무료배송은"),
    ("환불을", "환불이 안돼요", "환불이"),
    ("iPhone", "iPhone을 샀어요", "iPhone을"),
    ("7351", "رقم ٧٣٥١", "٧٣٥١"),
    ("९०२", "room 902", "902"),
    ("48213", "about ORD48213", "48213"),
    ('"30 days"', "in **30** days", "30 days"),
    ("«free returns»", "[Free](https://shop.example/faq) returns", "Free returns"),
]
NEAR_MISSES = ["택배 송장", "ORD482130", "30 long days", "returns are free", "货退"]


@pytest.mark.parametrize("by_walking", [False, True])
def test_the_inbox_finds_a_word_however_it_is_written(agent, admin, monkeypatch, by_walking):
    monkeypatch.setattr(query, "_COMMON", 1 if by_walking else 1000)
    for number, text in enumerate([*(text for _, text, _ in CASES), *NEAR_MISSES]):
        agent.ask(text, id=f"c{number}")

    found = {typed: titles(admin, q=typed) for typed, _, _ in CASES}

    assert found == {typed: [text] for typed, text, _ in CASES}
    assert titles(admin, q="shop.example/faq") == [CASES[-1][1]]
    assert "in <mark>30 days</mark>" in admin.get('/conversations/?q="30 days"').text


def test_knowledge_is_found_by_the_same_words(api, admin):
    documents = [{"objectID": f"doc-{chr(97 + n)}x", "content": c[1]} for n, c in enumerate(CASES)]
    add_documents(api, documents)
    page = re.search(r"/knowledge/\d+/", admin.get("/knowledge/").text)[0]

    def best(typed):
        return re.findall(r"doc-\wx", admin.read(page, q=typed))[:1]

    assert [best(typed) for typed, _, _ in CASES] == [[each["objectID"]] for each in documents]


@pytest.mark.database_independent
def test_memories_are_matched_by_the_same_words():
    texts = [text for _, text, _ in CASES]

    assert [best_matches(typed, texts)[:1] for typed, _, _ in CASES] == [
        [position] for position in range(len(CASES))
    ]


@pytest.mark.database_independent
@pytest.mark.parametrize(("typed", "text", "expected"), CASES)
def test_what_was_found_is_marked_in_the_rendered_answer(typed, text, expected):
    marked = highlight.in_html(markdown.render(text), Search.parse(typed))

    assert "".join(re.findall("<mark>([^<]*)</mark>", marked)) == expected


PIECES = st.lists(st.sampled_from([*"ab1٢ \n*_|&<ـو가은กิ\u200c", "ال", "شحن", "[a](b)"])).map(
    "".join
)


@pytest.mark.database_independent
@given(PIECES, PIECES)
def test_a_text_is_marked_exactly_when_the_index_holds_the_phrase(text, typed):
    search = Search(Search.parse(typed[:4]).phrases[:1])
    needles = [form.needle() for phrase in search.phrases for form in phrase.forms]

    assert any(search.spans(text)) == any(needle in index.column_for(text) for needle in needles)
    rendered = markdown.render(text)
    unmarked = re.sub("</?mark>", "", highlight.in_html(rendered, search))
    assert html.unescape(unmarked) == html.unescape(rendered)


def test_the_longest_message_of_distinct_words_can_be_indexed(agent, admin):
    syllables = random.Random(0).choices(range(ord("가"), ord("힣")), k=99_000)
    text = " ".join(re.findall(".{12}", "".join(map(chr, syllables))))

    agent.ask(text, id="long")

    assert len(titles(admin, q=text[:12])) == 1
