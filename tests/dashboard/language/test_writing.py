"""Limits, punctuation and Markdown, in any script and as models write them."""

import json
import re

import pytest

from agents.config.schema import Generation
from agents.engine.suggestions import parse
from agents.knowledge.documents import spans
from dashboard.language import markdown, word_diff
from dashboard.language.text import shorten

pytestmark = pytest.mark.database_independent

QUESTIONS = [
    "パスワードを再設定する方法を教えてください",
    "配送にはどのくらいかかりますか。",
    "「Pro」プランとは？",
    "如何申请退货退款？",
    "배송은 얼마나 걸리나요?",
    "ค่าจัดส่งสินค้าเท่าไร",
    "ပို့ဆောင်ခ ဘယ်လောက်လဲ။",
    "كم تكلفة الشحن؟",
    "Πόσο κοστίζει;",
    "Ինչքա՞ն արժե։",
    "ዋጋው ስንት ነው፧",
    "Làm thế nào để tôi đặt lại mật khẩu?",
    "Est-ce que je peux le rendre en magasin ?",
    "1.5 kg or 2?",
    "3、4日で届きますか？",
]


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_short_suggestion_is_kept_and_a_long_one_is_not(question):
    assert parse(json.dumps([question, " ".join([question] * 5)]), Generation()) == [question]


@pytest.mark.parametrize("question", QUESTIONS[1:])
def test_a_line_that_asks_is_a_suggestion(question):
    assert parse(f"Some ideas:\n{question}", Generation()) == [question]


@pytest.mark.parametrize(
    "line",
    [
        "١. {}",
        "۱- {}",
        "１．{}",
        "1、{}",
        "1.{}",
        "一、{}",
        "（1）{}",
        "①{}",
        "・{}",
        "א. {}",
        "- «{}»",
    ],
)
def test_list_marks_of_other_scripts_are_removed(line):
    assert parse(f"Some ideas:\n{line.format('退货')}", Generation()) == ["退货"]


@pytest.mark.parametrize("character", ["ที่", "👩\u200d👩\u200d👧", "🇳🇴", "कि"])
def test_titles_and_passages_are_cut_between_whole_characters(character):
    text = "ab" + character * 1000

    assert re.fullmatch(f"ab({character})+…", shorten(text, 60))
    assert all(text[start:].startswith(character) for start, _ in list(spans(text))[1:])


@pytest.mark.parametrize("sentence", ["यह एक लंबा वाक्य है।", "یہ ایک جملہ ہے۔", "ဒါက စာကြောင်း ပါ။"])
def test_passages_end_where_sentences_do(sentence):
    text = f"{sentence} " * 200

    assert all(text[start:end].strip().endswith(sentence) for start, end in spans(text))


@pytest.mark.parametrize(
    ("before", "after", "changed"),
    [("यह किताब है", "यह किताबें है", ["किताब", "किताबें"]), ("ส่งฟรีวันนี้", "ส่งฟรีคืนนี้", ["วั", "คื"])],
)
def test_a_difference_is_a_word_or_a_whole_character(before, after, changed):
    pieces = word_diff.compare(before, after)

    assert [piece.text for piece in pieces if piece.kind != "same"] == changed


def rendered(text):
    markup = re.sub(r' (rel|target|tabindex)="[^"]*"|\n', "", markdown.render(text))
    return markup.replace('<code dir="ltr">', "<code>").removeprefix("<p>").removesuffix("</p>")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("**注意：**请保留", "<strong>注意：</strong>请保留"),
        ("これは**「重要」**です", "これは<strong>「重要」</strong>です"),
        ("**30%**를 할인", "<strong>30%</strong>를 할인"),
        ("**一**、**二**。", "<strong>一</strong>、<strong>二</strong>。"),
        ("**Note:**keep it", "<strong>Note:</strong>keep it"),
        ("2*3*4 and *this*", "2*3*4 and <em>this</em>"),
        ("a<br>b<BR />c `<br>`", "a<br>b<br>c <code>&lt;br&gt;</code>"),
        ("<br onclick=x>", "&lt;br onclick=x&gt;"),
        (r"\(a*b*c\) \[x_1*y*z\]", r"<code>\(a*b*c\)</code> <code>\[x_1*y*z\]</code>"),
        ("\\[\na\n- b\n\\]", '<pre dir="ltr"><code>\\[a- b\\]</code></pre>'),
        (r"\[1\] costs $5 or **$6**", "[1] costs $5 or <strong>$6</strong>"),
        ("See https://a.example/x_y_.", 'See <a href="https://a.example/x_y_">https://a.example/x_y_</a>.'),
        ("见https://a.example/x。谢谢", '见<a href="https://a.example/x">https://a.example/x</a>。谢谢'),
        ("https://a.example/x[[1]]", '<a href="https://a.example/x">https://a.example/x</a>[[1]]'),
        ("**http://a.example**", '<strong><a href="http://a.example">http://a.example</a></strong>'),
        ("www.a.example, setup.py", '<a href="https://www.a.example">www.a.example</a>, setup.py'),
        ("访问www.a.example了解", '访问<a href="https://www.a.example">www.a.example</a>了解'),
        ("[Boots](/product/1)", '<a title="/product/1">Boots</a>'),
        ("[a](http:/settings/) ![b](c.png)", '<a title="http:/settings/">a</a> <a title="c.png">Image: b</a>'),
        ('[a](//a.example "[[1]]")', '<a href="https://a.example">a</a>'),
        ("iPhone متوفر الآن\n\nIn stock", '<p dir="rtl">iPhone متوفر الآن</p><p dir="ltr">In stock'),
    ],
)  # fmt: skip
def test_markdown_reads_as_its_writer_meant(text, expected):
    assert rendered(text) == expected
