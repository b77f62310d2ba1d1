"""What differs between writing systems: spaces, spelling, prefixes and punctuation."""

import math
import unicodedata

import regex

# Each of these goes between the brackets of a character class of `regex`.
_KANA = r"\p{Hiragana}\p{Katakana}ーｰ"
# Line_Break=SA is Thai, Lao, Khmer, Burmese and their relatives.
UNSPACED = rf"\p{{Han}}{_KANA}\p{{Bopomofo}}\p{{Yi}}\p{{Javanese}}\p{{Line_Break=SA}}"
# Korean has spaces, but joins its particles to the word before.
RUN_TOGETHER = rf"{UNSPACED}\p{{Hangul}}"
INVISIBLE = r"\p{Default_Ignorable_Code_Point}"
# What belongs to the letter before it. The last range is the vowels and finals of Korean.
ATTACHED = r"\p{M}ﾞﾟ\u1160-\u11ff"

# Tatweel only stretches a word, and Arabic's and Hebrew's vowel marks are mostly left out.
_OPTIONAL = regex.compile(rf"[{INVISIBLE}ـ[\p{{Mn}}&&[\u0591-\u06ff]]]", regex.V1)
_OTHER_DIGIT = regex.compile(r"[^\P{Nd}0-9]")
_SAME = str.maketrans(
    {
        typed: usual
        for usual, others in {
            "'": "‘’‚‛ʼʹ′׳",
            '"': "“”„‟«»״",
            "-": "‐‑‒–—―−־",
            # An Arabic keyboard and a Persian one give different letters that look the same.
            "ی": "يى",
            "ک": "ك",
            "ا": "ٱ",
            ",": "،٬",
            ".": "٫",
            "?": "؟",
            "%": "٪",
        }.items()
        for typed in others
    }
)

# "And", "in", "to", "the" and their like, as spelled in terms. Many a word only seems to have one.
_ARTICLE = regex.compile("[وف]?(?:[بک]?ال|لل)(?:ال(?=...))?(?=..)")
_PREFIXES = regex.compile(
    "(?:[وف]?[بل]?|ו?(?:כ?ש)?[בכלמ]?|[የበለከ]|ስለ|እንደ|ወደ)|ו?(?:כ?ש)?מ?(?P<article>ה)"
)
_PREFIXING = regex.compile(r"[\p{Arabic}\p{Hebrew}\p{Ethiopic}]")
_PARTICLE = regex.compile(
    "(?<=.)(?:에서|에게|한테|으로|부터|까지|보다|처럼|이나|이랑|입니다|인가요|[은는이가을를의에로와과도만랑])"
    "[은는도만의]?$"
)

_QUESTION = regex.compile(
    r"""(?: [?？؟፧\u037e⁇⁈][!！]?
          | \p{Greek}.{0,40}; | ՞.{0,200}
          # These languages ask with a word, and need no mark.
          | (?:か|[吗嗎呢]|니까|[나까가]요|လား|လဲ|ទេ)[。.။។]?
          | (?:ไหม|มั้ย|อะไร|อย่างไร|ยังไง|ไหน|เท่าไร|ไหร่|เมื่อไร|หรือไม่|หรือเปล่า|บ้าง|ບໍ່?|ໃດ|ຫຍັງ)(?:คะ|ครับ)?
        )[\s*_`,，،、"'\p{Pi}\p{Pf})）」』\p{Cf}]*$""",
    regex.VERBOSE,
)

# About how many letters say as much as one English word.
_LETTERS_IN_A_WORD = {
    regex.compile(r"\p{Han}"): 2,
    regex.compile(rf"[\p{{L}}&&[{UNSPACED}\p{{Tibetan}}]--\p{{Han}}]", regex.V1): 4,
}
_SPACED_WORD = regex.compile(
    rf"[^\s\p{{P}}\p{{M}}{INVISIBLE}{UNSPACED}\p{{Tibetan}}][^\s፡{UNSPACED}]*"
)
# Vietnamese puts a space after every syllable.
_VIETNAMESE = regex.compile("[ơư\u1ea2-\u1eb7\u1ebe-\u1ec9\u1ece-\u1ee3\u1ee6-\u1ef1]", regex.I)
_CHARACTER = regex.compile(r"\X")


def respelled(text: str) -> str:
    """One spelling for what reads the same: digits, widths, quotes, dashes and look-alike letters."""
    text = unicodedata.normalize("NFKC", text.replace("´", "'"))
    text = _OPTIONAL.sub("", text).translate(_SAME)
    return _OTHER_DIGIT.sub(lambda digit: str(unicodedata.decimal(digit[0], digit[0])), text)


def without_article(term: str) -> str:
    """Arabic's, which unlike a prefix of one letter is seldom part of the word."""
    article = _ARTICLE.match(term)
    return term[article.end() :] if article and len(term) - article.end() > 2 else term


def without_prefixes(term: str) -> list[str]:
    """Every word that a term may be, once what Arabic, Hebrew or Amharic put before it is off."""
    if not _PREFIXING.match(term):
        return []
    article = _ARTICLE.match(term)
    found = [f"ال{term[article.end() :]}", term[article.end() :]] if article else []
    for cut in range(1, 6):
        prefix = _PREFIXES.fullmatch(term, 0, cut)
        # What is left of two letters is too often another word, unless each letter is a syllable.
        if prefix and len(term) - cut >= (2 if prefix["article"] or term >= "ሀ" else 3):
            found.append(term[cut:])
    return [word for word in dict.fromkeys(found) if word != term]


def without_particle(word: str) -> str:
    """Of a Korean word."""
    return _PARTICLE.sub("", word)


def is_korean(word: str) -> bool:
    return "가" <= word[:1] <= "힣"


def is_question(line: str) -> bool:
    return bool(_QUESTION.search(line[-300:]))


def count_words(text: str) -> int:
    """An estimate, where spaces do not tell."""
    words: float = len(_SPACED_WORD.findall(text))
    if len(_VIETNAMESE.findall(unicodedata.normalize("NFC", text))) > words / 8:
        words /= 1.5
    unspaced = (len(letter.findall(text)) / size for letter, size in _LETTERS_IN_A_WORD.items())
    return math.ceil(words + sum(unspaced))


def count_characters(text: str) -> int:
    """A letter with its marks is one, and so is an emoji."""
    return len(_CHARACTER.findall(text))


def between_characters(text: str, position: int) -> int:
    """The nearest place at or before this one that parts no letter from its marks, and no emoji."""
    if position >= len(text):
        return len(text)
    around = _CHARACTER.finditer(text, max(0, position - 32), position + 1)
    return max(character.start() for character in around)
