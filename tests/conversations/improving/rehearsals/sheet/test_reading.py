"""Questions as people paste and save them."""

import csv
import io
import random

import pytest

from conversations.improving.rehearsals.sheet.reading import in_file, in_text
from dashboard.language.reading import UnreadableFile
from tests.support.files import book, workbook

pytestmark = pytest.mark.database_independent
A, B, C = ASKED = ["Hi, can I return boots?", "reset password", "Où est ma commande ?"]


@pytest.mark.parametrize(
    "text",
    [
        f"{A}\n{B}\n{C}",
        f"\ufeff\r\n {A} \r\n\r\n{B}\r{C}\n----\n",
        f"Questions\n1. {A}\n2) {B}\n(3) {C}",
        f"What customers ask:\n- {A}\n• {B}\nQ3: {C}",
        f"1.\t{A}\n2.\t{B}\n3.\t{C}",
        f'ID\tAnswer\tQuestion\n7\t"Yes.\nWhy not?"\t{A}\n8\tNo\t{B}\n9\t\t{C}',
        f'"{A}"\n"{B}"\n"{C}"',
    ],
)
def test_pasted(text):
    assert in_text(text).questions == ASKED


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("q.txt", f"{A}\n{B}\n{C}".encode("utf-16")),
        ("q.csv", f"{A}\n{B}\n{C}".encode("cp1252")),
        ("q.csv", f"question\n{A}\n{B}\n{C}".encode()),
        ("q.csv", f'Questions,,\n,,\nName,Frage,Antwort\nx,"{A}",Ja\ny,{B},\nz,{C},Nein'.encode()),
        ("q.csv", f"sep=;\nSubject;Customer question\nx;{A}\ny;{B}\nz;{C}".encode()),
        ("q.csv", f'1,"{A}",Yes you can.\n2,{B},Use the link.\n3,{C},En route.'.encode()),
        ("q.csv", f"Question;Asked\n{A};3\n{B};2\n{C};1\nTotal;6".encode()),
        ("q.xls", f"Nr\tQuery\n1\t{A}\n2\t{B}\n3\t{C}".encode()),
        ("q.xlsx", workbook([A], [B], [], [C])),
        ("q.xlsx", workbook(["Launch"], [], ["#", "Question"], [1, A], [2, B], [3, C])),
        ("q.xlsx", book(Lists=[["Done"]], A=[["Question"], [A]], B=[["Question"], [B], [C]])),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_uploaded(name, content):
    assert in_file(name, content).questions == ASKED


def test_what_only_looks_like_a_number_a_quote_or_a_header_stays():
    asked = ["Name", "10. Dezember offen?", "2.5 kg or 3?", '"Pro" plan price?', "-5 degrees ok?"]
    assert in_text("\n".join(asked)).questions == asked
    assert in_file("q.csv", "\n".join(asked).encode()).questions == asked


def test_guesses_are_stated():
    found = in_file("q.csv", f"Launch\nSubject,Question\nx,{B}".encode())
    assert found.notes == [
        "They were read from the column “Question”.",
        "“Launch” was taken for a heading, and left out.",
    ]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("q.txt", "Где мой заказ?".encode("cp1251"), "Save it as UTF-8"),
        ("q.csv", b"%PDF-1.4", "is a PDF"),
        ("q.xlsx", b"PK broken", "not an XLSX workbook"),
        ("q.csv", b'Question,Answer\n"Why?,No\nHow?,So', "a quote is never closed"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(name, content, cause):
    with pytest.raises(UnreadableFile, match=cause):
        in_file(name, content)


def test_any_table_with_a_question_column_gives_that_column():
    chance = random.Random(1)
    pieces = ["how", "größe", "返品", "a, b", "x; y", 'the "Pro"', "12", "line\nbreak", "why?"]

    def cell():
        return " ".join(["so", *chance.choices(pieces, k=chance.randint(1, 4))])

    for _ in range(300):
        header = ["Question", *["Answer", "Owner"][: chance.randint(0, 2)]]
        chance.shuffle(header)
        rows = [[cell() for _ in header] for _ in range(chance.randint(1, 6))]
        csv.writer(file := io.StringIO(), delimiter=chance.choice(",;\t")).writerows(
            [header, *rows]
        )
        wanted = [" ".join(row[header.index("Question")].split()) for row in rows]
        encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16"])
        assert in_file("q.csv", file.getvalue().encode(encoding)).questions == wanted
