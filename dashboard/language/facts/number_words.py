"""Numbers that are written out, in text that `matching` has made plain."""

import re
from collections.abc import Iterator
from decimal import Decimal

from dashboard.language.facts.fact import Fact

_VALUES = [*range(20), *range(20, 101, 10)]
# Each has the words for those values, in their order.
_ENGLISH = """zero one/first/once two/second/twice/both three/third four/fourth five/fifth six/sixth
    seven/seventh eight/eighth nine/ninth ten/tenth eleven twelve/dozen thirteen fourteen fifteen
    sixteen seventeen eighteen nineteen twenty thirty forty fifty sixty seventy eighty ninety hundred"""
_OTHERS = (
    """null ein/eins/eine/einen/einem/einer zwei drei vier fünf sechs sieben acht neun zehn elf zwölf
    dreizehn vierzehn fünfzehn sechzehn siebzehn achtzehn neunzehn zwanzig dreißig/dreissig vierzig
    fünfzig sechzig siebzig achtzig neunzig hundert""",
    """zéro un/une deux trois quatre cinq six sept huit neuf dix onze douze treize quatorze quinze
    seize dix-sept dix-huit dix-neuf vingt/vingts trente quarante cinquante soixante septante
    huitante nonante cent""",
    """cero uno/una dos tres cuatro cinco seis siete ocho nueve diez once doce trece catorce quince
    dieciséis diecisiete dieciocho diecinueve veinte/veinti treinta cuarenta cincuenta sesenta
    setenta ochenta noventa cien/ciento/cientos""",
    """zero um/uma dois/duas três quatro cinco seis sete oito nove dez onze doze treze catorze quinze
    dezesseis dezessete dezoito dezenove vinte trinta quarenta cinquenta sessenta setenta oitenta
    noventa cem""",
    """zero uno due tre quattro cinque sei sette otto nove dieci undici dodici tredici quattordici
    quindici sedici diciassette diciotto diciannove venti trenta quaranta cinquanta sessanta
    settanta ottanta novanta cento""",
    """nul een/één twee drie vier vijf zes zeven acht negen tien elf twaalf dertien veertien vijftien
    zestien zeventien achttien negentien twintig dertig veertig vijftig zestig zeventig tachtig
    negentig honderd""",
)
SCALES = {
    word: 10**power
    for power, words in {
        3: "thousand tausend mille mil mila duizend тыс тысяч 千",
        4: "万 萬 만",
        5: "lakh lakhs",
        6: "million millions millionen mio millón millones milhão milhões milione milioni miljoen "
        "mln млн миллиона миллионов",
        7: "crore crores",
        8: "亿 億 억",
        9: "billion billions bn milliarde milliarden mrd milliard milliards miliardi miljard млрд",
        12: "trillion",
    }.items()
    for word in words.split()
}


def _table(words: str) -> dict[str, int]:
    listed = zip(_VALUES, words.split(), strict=True)
    return {word: value for value, spellings in listed for word in spellings.split("/")}


_IN_ENGLISH = _table(_ENGLISH) | {w: SCALES[w] for w in ("thousand", "million", "billion")}
_WORDS = SCALES | _IN_ENGLISH | {w: n for words in _OTHERS for w, n in _table(words).items()}
_JOINING = {"and", "und", "et", "y", "e", "en"}
# German, Dutch and Italian write a number as one word.
_PIECE = re.compile("|".join(sorted([*_WORDS, "und", "en", "ën"], key=len, reverse=True)))
_STARTS = {word[:3] for word in _WORDS}
WORD = re.compile(r"(?<![^\W\d_])[^\W\d_]{1,40}+(?![^\W\d_])")
_HAN_VALUES = dict(zip("零一二三四五六七八九十", range(11), strict=True))
_HAN_VALUES |= SCALES | {"两": 2, "百": 100}
_HAN = re.compile("[零一二三四五六七八九十两百千万萬亿億]{1,12}")
_MOST_WORDS = 12
# "One" is mostly a pronoun, and "three ways" counts what the answer itself lists.
_SMALLEST_CLAIM = 13


def spelled_out(text: str) -> Iterator[Fact]:
    for run in _runs(text):
        values = [value for word in run for value in _values_of(word[0])]
        total = _total(values)
        # Other languages' words are too often English ones as well: once, seize, cent.
        is_english = all(word[0] in _IN_ENGLISH for word in run) and values[0] < 100
        is_claim = is_english and total >= _SMALLEST_CLAIM and run[-1][0] != "second"
        shares = [Decimal(total) / 100] if text.startswith(" per", run[-1].end()) else []
        readings = [total, *shares]
        yield Fact(
            run[0].start(), run[-1].end(), readings, [*readings, values[0]], is_claim=is_claim
        )
    for found in _HAN.finditer(text):
        yield Fact(*found.span(), [_total([_HAN_VALUES[c] for c in found[0]])], is_claim=False)


def _runs(text: str) -> Iterator[list[re.Match[str]]]:
    """The words of each number."""
    run: list[re.Match[str]] = []
    for word in WORD.finditer(text):
        if not (values := _values_of(word[0])):
            continue
        if run and (len(run) == _MOST_WORDS or not _goes_on(text, run[-1], word, values[0])):
            yield run
            run = []
        run.append(word)
    if run:
        yield run


def _goes_on(text: str, last: re.Match[str], word: re.Match[str], value: int) -> bool:
    gap, before = text[last.end() : word.start()], _values_of(last[0])[-1]
    if gap == " and ":
        return value < 100 <= before
    if gap not in {" ", "-"}:
        return gap.strip(" -") in _JOINING and value < before >= 20
    room = 20 if last[0] in {"soixante", "vingt"} else 10 if before < 100 else before
    is_french = last[0] == "dix" or word[0].startswith("vingt")
    return value >= 100 or is_french or (before >= 20 and value < room)


def _values_of(word: str) -> list[int]:
    if word in _WORDS:
        return [_WORDS[word]]
    if len(word) < 8 or word[:3] not in _STARTS or "".join(found := _PIECE.findall(word)) != word:
        return []
    return [_WORDS[piece] for piece in found if piece in _WORDS]


def _total(values: list[int]) -> int:
    """A multiplier takes the smaller amounts before it: two hundred thousand, quatre-vingts."""
    amounts: list[int] = []
    for value in values:
        multiplies = value >= 100 or (value == 10 and amounts) or (value == 20 and amounts == [4])
        taken = 0
        while multiplies and amounts and amounts[-1] < value:
            taken += amounts.pop()
        amounts.append(value * (taken or 1))
    return sum(amounts)
