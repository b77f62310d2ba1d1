"""Greetings, thanks and farewells, which say nothing about what a person came for."""

import regex

from dashboard.language.terms import terms

_WORDS = """
    hi hello hey hiya howdy yo greetings good morning afternoon evening day night there all
    thanks thank thx ty you very much so a lot many cheers ok okay k yes yeah yep no nope sure
    great perfect cool nice awesome fine bye goodbye see ya later please test testing
    how are is it going doing today anyone anybody here s what up sup that helps helped got again
    i need have some help can could me question quick
    hallo guten morgen tag abend moin servus danke vielen dank schön sehr tschüss ja nein bitte
    bonjour bonsoir salut coucou merci beaucoup au revoir oui non ça va comment allez vous
    hola buenos buenas días tardes noches gracias muchas adiós sí qué tal vale cómo estás
    ciao buongiorno buonasera salve grazie mille olá oi bom boa dia tarde noite tudo bem obrigado obrigada
    hoi goedemorgen goedemiddag bedankt dankjewel hej hei tack takk tak kiitos moi
    cześć dzień dobry witam dziękuję dzięki ahoj dobrý den děkuji merhaba selam teşekkürler
    halo hai selamat pagi terima kasih xin chào cảm ơn
    привет здравствуйте добрый день вечер доброе утро спасибо большое пока да нет привіт дякую
    γεια σας καλημέρα ευχαριστώ שלום היי תודה רבה مرحبا اهلا السلام عليكم شكرا جزيلا سلام ممنون
    नमस्ते धन्यवाद शुक्रिया 안녕 안녕하세요 감사합니다 고맙습니다"""
_KNOWN = frozenset(terms(_WORDS))
_UNSPACED = regex.compile(
    "你好|您好|在吗|在嗎|早上好|谢谢你?|謝謝你?|再见|再見|好的|こんにちは|こんばんは|おはよう|ありがとう"
    "|ございま(?:す|した)|さようなら|はい|สวัสดี|ขอบคุณ|ครับ|ค่ะ"
)
_WORD = regex.compile(r"[\p{L}\p{M}\p{N}]+")
_STRETCHED = regex.compile(r"(.)\1{2,}")
_OPENING = regex.compile(
    r"^\W*(?:(?:hi|hello|hey|hallo|hola|bonjour|ciao|olá|привет|здравствуйте|你好|您好|こんにちは"
    r"|good (?:morning|afternoon|evening)|guten (?:morgen|tag|abend))(?: there)?\s*[,.!，、。！]\s*)+",
    regex.IGNORECASE,
)


def is_small_talk(text: str) -> bool:
    """True of a text with no words, too."""
    words = _WORD.findall(_STRETCHED.sub(r"\1", _UNSPACED.sub(" ", text[:300])))
    return _KNOWN.issuperset(terms(" ".join(words)))


def without_greeting(text: str) -> str:
    return _OPENING.sub("", text).strip() or text
