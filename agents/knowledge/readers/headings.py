"""What shops, help desks and CMSs call their columns, in the main European languages."""

import re
import unicodedata
from functools import lru_cache


def _plain(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold().replace("ł", "l")
    bare = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", bare))


def _listed(names: str) -> list[str]:
    return [_plain(name) for name in names.split(",")]


# The likeliest come first.
_NAMES = {
    "id": _listed(
        "objectid, object id, document id, id, sku, variant sku, uuid, guid, uid, identifier, key, "
        "code, number, no, nr, ref, reference, artikelnummer, artikelnr, art nr, produktnummer, "
        "bestellnummer, kennung, nummer, identifiant, ugs, codigo, referencia, identificador, "
        "codice, riferimento, artikelcode, varenummer, tuotenumero, kod, identyfikator, артикул, "
        "код, asin, ean, gtin, isbn, part number, variant, handle, slug"
    ),
    "title": _listed(
        "title, name, question, subject, headline, heading, titel, frage, betreff, überschrift, "
        "bezeichnung, produktname, artikelname, artikelbezeichnung, titre, nom, sujet, libellé, "
        "intitulé, désignation, título, nombre, pregunta, asunto, titolo, nome, domanda, oggetto, "
        "pergunta, assunto, naam, productnaam, vraag, onderwerp, tytuł, nazwa, pytanie, temat, "
        "název, otázka, namn, rubrik, fråga, navn, tittel, spørgsmål, spørsmål, otsikko, nimi, "
        "kysymys, cím, név, kérdés, titlu, nume, întrebare, название, наименование, заголовок, "
        "вопрос, назва, питання, τίτλος, όνομα, ερώτηση, başlık, soru, questions, fragen, "
        "preguntas, domande, perguntas, vragen, pytania, customer question, user question, q, term, "
        "summary"
    ),
    "text": _listed(
        "content, text, body, answer, description, long description, full description, inhalt, "
        "antwort, beschreibung, produktbeschreibung, artikelbeschreibung, langtext, contenu, texte, "
        "réponse, descriptif, contenido, texto, respuesta, descripción, contenuto, testo, "
        "risposta, descrizione, conteúdo, resposta, descrição, inhoud, tekst, antwoord, "
        "beschrijving, omschrijving, treść, odpowiedź, opis, obsah, odpověď, popis, innehåll, svar, "
        "beskrivning, indhold, innhold, beskrivelse, sisältö, vastaus, kuvaus, válasz, leírás, "
        "răspuns, descriere, текст, ответ, описание, відповідь, опис, απάντηση, περιγραφή, cevap, "
        "açıklama, answers, antworten, réponses, respuestas, risposte, respostas, antwoorden, "
        "odpowiedzi, agent answer, suggested answer, a, solution, resolution, response, reply, "
        "definition, details, html, markdown, short description, excerpt"
    ),
    "url": _listed(
        "html url, public url, web url, canonical url, online store url, url, permalink, link, "
        "href, uri, lien, enlace, collegamento, ligação, länk, lenke, linkki, odkaz, ссылка"
    ),
    "tags": _listed(
        "tags, label names, labels, keywords, schlagwörter, schlagworte, stichwörter, mots clés, "
        "étiquettes, etiquetas, etichette, trefwoorden, tagi, taggar, теги"
    ),
}
_RANKS = {role: {name: n for n, name in enumerate(names)} for role, names in _NAMES.items()}
# Words that say nothing of a column's role: "Product Name" is a name, and "Brand Name" is not.
_FILLERS = set(
    _listed(
        "product, item, article, post, page, entry, ticket, issue, faq, kb, doc, document, listing, "
        "knowledge, produkt, artikel, produit, producto, artículo, prodotto, articolo, produto, "
        "artigo, produktu, товара, du, de, del, della, do, da, l, la, fields, attributes, "
        "properties, sys, source, node, rendered, storage, value, plain, html, en, us, gb, fr, es"
    )
)


@lru_cache(maxsize=4096)
def rank(role: str, column: str) -> float | None:
    """Lower is likelier. None if the column's name does not suggest the role."""
    plain, ranks = _plain(column), _RANKS[role]
    if plain in ranks:
        return ranks[plain]
    words = [word for word in plain.split() if word not in _FILLERS]
    if role == "text" and len(words) == 2 and words[1] == "text":
        words.pop()
    found = ranks.get(" ".join(words))
    return None if found is None else found + 0.5


def named(role: str, columns: list[str]) -> list[str]:
    ranked = {column: n for column in columns if (n := rank(role, column)) is not None}
    return sorted(ranked, key=ranked.__getitem__)


def is_known(cell: str) -> bool:
    """Whether a cell is surely a column's name. "No" and "A" are as often data."""
    if not 0 < len(cell) < 40 or cell.endswith((".", "?", "!")):
        return False
    is_short = len(cell) < 3 and cell.lower() != "id"
    return not is_short and any(rank(role, cell) is not None for role in _NAMES)
