import gettext
import json
import re
from pathlib import Path
from string import Formatter
from uuid import uuid4

import httpx2
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

import agents
from agents.config import translating
from agents.config.chat import Absent, Usual, Words
from agents.config.handover import Handover
from agents.config.translations import LANGUAGES, Translations
from conversations.models import Conversation
from dashboard.language.accepted import languages_in
from tests.support.chat import CHAT, Following, Guest, new_id
from tests.support.http import ok, streamed_text, user
from tests.support.model_protocols import Call

GERMAN_AWAY = "Gerade ist niemand da."


@pytest.fixture
def agent(api, provider):
    return api.agent(provider, config=CHAT)


def reading(language):
    return {"Accept-Language": language}


def page_for(agent, accepted, **query):
    url = f"{agent.api.server}/chat/{agent.id}"
    return httpx2.get(url, headers=reading(accepted), params=query)


def language_of(page):
    return re.search(r'<html lang="([^"]+)" dir="(\w+)"', page.text).groups()


def placeholders(text):
    return sorted(name for _, name, _, _ in Formatter().parse(text) if name is not None)


def entries(path):
    lines = re.sub(r'"\n"', "", path.read_text(encoding="utf-8"))
    pairs = re.findall(r'^msgid (".*")\nmsgstr (".*")$', lines, re.MULTILINE)
    return {json.loads(english): json.loads(translated) for english, translated in pairs}


@pytest.mark.parametrize("code", [code for code in LANGUAGES if code != "en"])
def test_every_word_is_translated_and_compiled(code):
    path = Path(agents.__file__).parent / f"locale/{code}/LC_MESSAGES/django.po"
    written = entries(path)
    with path.with_suffix(".mo").open("rb") as file:
        compiled = gettext.GNUTranslations(file)._catalog
    del written[""], compiled[""]
    words = [translating.phrases_of(each).values() for each in (Words, Handover, Absent, Usual)]

    assert set(written) == set().union(*words), f"Each word needs one entry in {path}"
    assert compiled == written, "Run `django-admin compilemessages` in agents/"
    assert [each for each in written if placeholders(each) != placeholders(written[each])] == []
    assert "model-made" in path.read_text(encoding="utf-8")
    assert code in Translations.model_fields


@examples(derandomize=True, max_examples=60, deadline=None)
@given(
    st.dictionaries(st.sampled_from([*LANGUAGES, "nl", "fil"]), st.integers(0, 1000)),
    st.text(st.characters(exclude_characters=","), max_size=20),
)
def test_a_header_is_read_by_weight_whatever_else_it_holds(weights, junk):
    items = [f" {code.upper()}-419 ; q={weight / 1000}" for code, weight in weights.items()]

    found = languages_in(",".join([f"?{junk}", *items, "it;q=nan", "*"]))

    assert found == sorted(filter(weights.get, weights), key=lambda code: -weights[code])


def test_the_page_and_its_button_follow_the_browser_or_the_site(agent, admin, server):
    for accepted, query, expected in [
        ("", {}, "en"),
        ("pt-PT,pt;q=0.9,en;q=0.8", {}, "pt"),
        ("nl, fr;q=0.2, JA-jp;q=0.7, de;q=0", {}, "ja"),
        ("nl,*;q=0.5", {}, "en"),
        ("x" * 498 + ",der", {}, "en"),
        ("de", {"lang": "es_MX"}, "es"),
        ("de", {"lang": "../<nl>"}, "de"),
    ]:
        assert language_of(page_for(agent, accepted, **query)) == (expected, "ltr"), accepted
    page = page_for(agent, "ar-EG")
    button = httpx2.get(f"{server}/chat/{agent.id}/launcher.js?lang=ar")
    absent = httpx2.get(f"{server}/chat/{uuid4()}", headers=reading("fr"))

    assert (language_of(page), page.headers["Content-Language"]) == (("ar", "rtl"), "ar")
    assert "AI assistant" not in page.text
    looks = json.loads(button.text.removeprefix("export default ").removesuffix(";"))
    assert (looks["open"], looks["language"], looks["direction"]) == ("فتح المحادثة", "ar", "rtl")
    assert (absent.status_code, "pas de chat ici" in absent.text) == (404, True)
    assert all("Accept-Language" in each.headers["Vary"] for each in (page, button, absent))
    # The team's side stays English.
    editor = admin.get(f"{agent.path}/", headers=reading("de")).text
    assert ('<html lang="en"' in editor, "Senden" in editor) == (True, False)
    assert "AI assistant" in admin.get(f"{agent.path}/chat/", headers=reading("de")).text


def test_a_teams_own_wording_stays_for_its_language_and_can_be_pinned(agent):
    own = {"language": "de-CH", "greeting": "Grüezi!", "words": {"send": "Abschicken"}}
    agent.publish(config={"chat": own})
    for accepted in ("de-DE,en;q=0.9", "nl"):
        page = page_for(agent, accepted)
        assert language_of(page) == ("de-CH", "ltr")
        # What the team left alone is no longer English.
        assert all(each in page.text for each in ("Abschicken", "Grüezi!", "KI-Assistent"))
    english = page_for(agent, "en-GB").text
    assert ("Abschicken" in english, "AI assistant" in english) == (False, True)
    assert re.search(r'lang="de-CH">.*Grüezi!', english)

    texts = {"greeting": "Bonjour !", "title": "Aide", "starters": ["Où ?"], "ai": "Un robot."}
    agent.publish(config={"translations": {"fr": texts}})
    french = page_for(agent, "fr").text
    assert all(each in french for each in ("Bonjour !", "Aide", "Où ?", "Un robot.", "Envoyer"))
    assert ("Grüezi" in french, "de-CH" in french) == (False, False)

    agent.publish(config={"translations": {"enabled": False}})
    assert language_of(page_for(agent, "fr", lang="fr")) == ("de-CH", "ltr")

    agent.publish(config={"translations": {"enabled": True}, "chat": {"language": "he"}})
    assert language_of(page_for(agent, "he-IL,en;q=0.5")) == ("he", "rtl")
    assert "Abschicken" in page_for(agent, "he").text


def test_a_team_that_never_chose_languages_loses_none_of_its_wording(agent):
    agent.publish(
        config={"chat": {"enabled": True, "words": {"ai": "Call 555 0100 for a person."}}}
    )
    page = Guest(agent, {"Accept-Language": "es"}).get("").text
    assert ("Call 555 0100" in page, "Enviar" in page) == (True, True)


def test_texts_are_checked_and_shown_in_the_difference(api, agent, admin):
    def patch(translations):
        return api.patch(agent.path, json={"config": {"translations": translations}})

    assert "“pt-BR” is not one of the languages" in patch({"pt-BR": {"greeting": "Oi"}}).text
    assert "translations.es.message" in ok(patch({"es": {"message": "x" * 301}}), 422)["message"]
    assert "Write {time} where" in ok(patch({"es": {"back_message": "Luego."}}), 422)["message"]
    ok(patch({"es": {"greeting": "Hola"}, "enabled": False}))

    difference = admin.read(f"{agent.path}/publish/", htmx=True)
    assert all(each in difference for each in ("Spanish: Greeting", "Hola", "Follow the visitor"))
    assert "“Greeting” has no effect until “Follow the visitor" in admin.read(f"{agent.path}/")


def test_refusals_and_answers_use_the_visitors_words_also_from_the_cache(agent, model):
    budget = {"daily_tokens": 10**6, "message": "Tomorrow."}
    translations = {"es": {"budget_message": "Mañana."}}
    agent.publish(config={"useCache": True, "budget": budget, "translations": translations})
    german, spanish = Guest(agent, reading("de")), Guest(agent, reading("es"))

    assert 'title="Hilfreich"' in german.say("Hi")
    assert 'title="Útil"' in spanish.say("Hi")
    assert len(model.requests) == 1
    assert "zu lang" in ok(german.do("send", id=new_id(), text="x" * 4001), 413)["message"]
    agent.publish(config={"budget": {"daily_tokens": 1}})
    assert spanish.do("send", id=new_id(), text="More").json()["message"] == "Mañana."
    ok(agent.api.post(f"{agent.path}/unpublish"))
    assert ok(german.do("history"), 404)["message"] == "Das ist gerade nicht verfügbar."


def test_a_cached_answer_keeps_its_fixed_words_to_their_language(agent, model):
    agent.publish(config={"useCache": True, "attachments": {"enabled": True}})
    file = {"type": "file", "mediaType": "image/png", "url": "https://example.com/a.png"}
    asked = {"role": "user", "parts": [{"type": "text", "text": "Look"}, file]}

    said = [streamed_text(agent.ask(asked, headers=reading(code))) for code in ("de", "fr", "de")]

    assert ["nicht öffnen" in each for each in said] == [True, False, True]
    assert ("pas ouvrir" in said[1], len(model.requests)) == (True, 2)


def test_an_app_names_the_language_and_the_conversation_remembers_it(api, agent, model):
    agent.publish(
        config={"useCache": True, "translations": {"es": {"away_message": "No hay nadie."}}}
    )
    one = f"{agent.path}/conversations/de"
    for code, expected in [("de", GERMAN_AWAY), ("es", "No hay nadie."), ("nl", "Nobody is here")]:
        model.will(Call("request_human", {}))
        answer = agent.ask("A person, please", id=code, headers=reading(f"{code}-XX"))
        assert streamed_text(answer).startswith(expected)

    assert GERMAN_AWAY in agent.ask(user("Hallo?", "m2"), id="de", headers=reading("*")).text
    for headers, expected in [(reading("es"), "No hay nadie."), ({}, GERMAN_AWAY)]:
        with Following(api, "GET", f"{one}/events", headers=headers) as stream:
            assert stream.next()[1]["message"].startswith(expected)
    assert "不在" in ok(api.post(f"{one}/handover", headers=reading("ja")))["message"]
    assert Conversation.objects.get(external_id="de").language == "ja"
    assert "サポート" in json.dumps(
        ok(api.post(f"{one}/replies", json={"text": "Hi"}), 201), ensure_ascii=False
    )

    # It may hold a fact that Greenroom's own sentence lacks.
    agent.publish(config={"handover": {"away_message": "Call 555 0100."}})
    told = ok(api.post(f"{agent.path}/conversations/nl/handover", headers=reading("fr")))
    assert told["message"] == "Call 555 0100."
