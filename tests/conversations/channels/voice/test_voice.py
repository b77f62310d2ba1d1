import json
import random

import httpx2
import numpy as np
import pytest
from assemblyai.streaming.v3 import (
    StreamingClient,
    StreamingClientOptions,
    StreamingEvents,
    StreamingParameters,
    StreamingSessionParameters,
)
from hypothesis import given
from hypothesis import strategies as st

from conversations.channels.voice import access, assemblyai_engine, consumer, whisper
from conversations.channels.voice.carryover import Carryover
from tests.support.http import ADMIN_KEY, eventually, ok
from tests.support.speech import (
    RATE,
    chunks_of,
    exchange,
    finals,
    open_stream,
    refuse,
    silence,
    spoken,
)

pytestmark = pytest.mark.database_independent


def context(text):
    return {"type": "UpdateConfiguration", "agent_context": text}


def test_assemblyais_own_sdk_streams_speech_and_context_is_carried(speech, monkeypatch):
    prompts, transcribe, events = [], whisper.transcribe, []
    monkeypatch.setattr(
        whisper, "transcribe", lambda f, p, **o: prompts.append(p) or transcribe(f, p, **o)
    )
    client = StreamingClient(
        StreamingClientOptions(api_key=ADMIN_KEY, api_host=f"{speech.replace('http', 'ws')}/voice")
    )
    for kind in (
        StreamingEvents.Begin,
        StreamingEvents.Turn,
        StreamingEvents.Termination,
        StreamingEvents.Error,
    ):
        client.on(kind, lambda _, event: events.append(event))

    def said():
        return [event for event in events if getattr(event, "end_of_turn", False)]

    client.connect(
        StreamingParameters(
            sample_rate=RATE,
            speech_model="u3-rt-pro",
            agent_context="How can I help?",
            prompt="A shop.",
            keyterms_prompt=["Fjell"],
        )
    )
    client.stream(chunks_of(spoken("I would like to know where my order is.") + silence(1.5)))
    eventually(said, 60)
    client.set_params(StreamingSessionParameters(agent_context="When did you place it?"))
    client.stream(chunks_of(spoken("On Monday morning.") + silence(1.5)))
    eventually(lambda: len(said()) == 2, 60)
    client.disconnect(terminate=True)

    first, second = said()
    assert "where my order is" in first.transcript.lower()
    assert "monday" in second.transcript.lower()
    assert (first.turn_order, second.turn_order) == (0, 1)
    assert first.words[-1].end < second.words[0].start
    assert [event.type for event in (events[0], events[-1])] == ["Begin", "Termination"]
    assert not events[1].end_of_turn
    assert (
        prompts[-1] == f"A shop. Fjell. How can I help? {first.transcript} When did you place it?"
    )


def test_silence_and_noise_give_no_turn(speech):
    chance = random.Random(1)
    noise = np.array([chance.gauss(0, 2000) for _ in range(2 * RATE)], "<i2").tobytes()

    received, code = exchange(
        open_stream(speech, agent_context="Yes or no?"), *chunks_of(silence(2) + noise)
    )

    assert ([message["type"] for message in received], code) == (["Begin", "Termination"], 1000)
    assert received[-1]["audio_duration_seconds"] == 4


def test_telephone_audio_and_force_endpoint(speech):
    samples = np.frombuffer(spoken("Thank you very much."), "<i2")
    eight_khz = (
        np.interp(np.arange(0, len(samples), RATE / 8000), np.arange(len(samples)), samples) / 32768
    )
    level = (np.log1p(255 * np.abs(eight_khz)) / np.log(256) * 127).astype(np.uint8)
    mulaw = (~(level | (eight_khz < 0).astype(np.uint8) << 7)).tobytes()
    audio = [chunk.replace(b"\0", b"\xff") for chunk in chunks_of(mulaw, 800)]

    with open_stream(
        speech, sample_rate=8000, encoding="pcm_mulaw", min_turn_silence=5000, max_turn_silence=5000
    ) as stream:
        for each in [*audio, json.dumps({"type": "ForceEndpoint"})]:
            stream.send(each)
        final = next(message for message in map(json.loads, stream) if message.get("end_of_turn"))

    assert "thank you" in final["transcript"].lower()


def test_another_model_takes_no_context(speech):
    other = {"speech_model": "universal-streaming-english"}
    assert exchange(open_stream(speech, agent_context="Hi", **other))[1] == 3006

    received, code = exchange(
        open_stream(speech, **other), context("Hi"), *chunks_of(spoken("Good morning."))
    )
    assert (received[1]["type"], finals(received)[0]["carried"], code) == ("Warning", [], 1000)


@pytest.mark.parametrize(
    ("query", "sent", "code"),
    [
        ({"sample_rate": "fast"}, [], 3006),
        ({"keyterms_prompt": "[oops"}, [], 3006),
        ({}, ["not json"], 3006),
        ({}, [{"type": "Dance"}], 3006),
        ({}, [silence(0.01)], 3007),
        ({}, [silence(1.1)], 3007),
        ({}, [silence(0.1) + b"\0"], 3007),
    ],
    ids=lambda value: str(value)[:25],
)
def test_bad_input_is_an_error_and_then_its_close_code(speech, query, sent, code):
    received, closed_with = exchange(open_stream(speech, **query), *sent)

    assert (received[-1]["type"], received[-1]["error_code"], closed_with) == ("Error", code, code)


def test_a_stream_needs_a_search_key_or_a_token_that_works_once(speech, key_with):
    settings_key = key_with("settings").headers["X-Algolia-API-Key"]
    token = ok(
        httpx2.get(
            f"{speech}/voice/v3/token?expires_in_seconds=60", headers={"Authorization": ADMIN_KEY}
        )
    )["token"]

    assert [exchange(open_stream(speech, key))[1] for key in ("", "wrong", settings_key)] == [
        1008
    ] * 3
    assert [exchange(open_stream(speech, "", token=token))[1] for _ in range(2)] == [1000, 1008]


def test_limits_on_streams_and_duration_and_a_dropped_connection_frees_its_place(speech, settings):
    settings.VOICE_STREAMS = 1
    with open_stream(speech) as first:
        first.recv(10)
        assert exchange(open_stream(speech))[1] == 3009
        first.close_socket()

    eventually(lambda: not consumer.open_streams)
    settings.VOICE_SECONDS = 1
    with open_stream(speech) as idle:
        assert [json.loads(idle.recv(20)).get("error_code") for _ in range(2)] == [None, 3008]


def test_with_no_engine_the_answer_says_how_to_get_one(server, agent, admin, monkeypatch):
    monkeypatch.setattr(access, "has_local_engine", lambda: False)

    assert (
        "scripts/start --voice"
        in ok(admin.submit(f"{agent.path}/preview/listen/", htmx=True), 409)["message"]
    )
    assert exchange(open_stream(server))[1] == 3005


def test_assemblyai_transcribes_once_an_admin_adds_its_key(server, admin, assemblyai):
    stream = open_stream(
        server, sample_rate=16000, agent_context="Hello", keyterms_prompt='["Fjell"]'
    )
    received, code = exchange(stream, context("What time?"), *[bytes(640)] * 3)

    admin.submit("/settings/speech/assemblyai/", key="wrong", base_url=assemblyai.url)
    with open_stream(server) as refused:
        assert [json.loads(refused.recv(20)).get("error_code") for _ in range(2)] == [None, 3005]

    [query] = assemblyai.queries
    assert (query["agent_context"], query["keyterms_prompt"]) == ("Hello", '["Fjell"]')
    assert assemblyai.received[:2] == [context("What time?"), bytes(1920)]
    assert finals(received) == [{**assemblyai.last_turn, "carried": ["Hello", "What time?"]}]
    assert code == 1000


@pytest.mark.parametrize("name", ["u3-rt-pro", "universal-3-5-pro", "universal-3-6-pro"])
def test_assemblyai_is_sent_what_its_limits_allow(server, assemblyai, name):
    reply = "Well. " * 400 + "Which size?"
    terms = json.dumps(["Fjell", "x" * 51])
    stream = open_stream(server, speech_model=name, agent_context=reply, keyterms_prompt=terms)

    assert exchange(stream, context(reply))[1] == 1000
    assert assemblyai.queries[0]["keyterms_prompt"] == '["Fjell"]'
    assert assemblyai.received[0] == context(reply[-1500:])


def test_without_carryover_assemblyai_carries_nothing(server, assemblyai):
    exchange(open_stream(server, carryover="false", agent_context="Hi"), context("Which size?"))

    [query] = assemblyai.queries
    assert (query["previous_context_n_turns"], query.get("agent_context")) == ("0", None)
    assert assemblyai.received == [{"type": "Terminate"}]


@pytest.mark.parametrize("ending", ["ForceEndpoint", "Terminate"])
@pytest.mark.parametrize(
    ("encoding", "sound", "quiet"), [("pcm_s16le", b"ab", b"\0\0"), ("pcm_mulaw", b"a", b"\xff")]
)
def test_the_last_short_chunk_of_a_turn_reaches_assemblyai(
    server, assemblyai, ending, encoding, sound, quiet
):
    stream = open_stream(server, sample_rate=8000, encoding=encoding)

    assert exchange(stream, sound * 160, {"type": ending})[1] == 1000
    assert assemblyai.received[:2] == [sound * 160 + quiet * 240, {"type": ending}]


def test_audio_sent_faster_than_it_is_spoken_is_waited_for(server, assemblyai, monkeypatch):
    monkeypatch.setattr(assemblyai_engine, "FINISH_SECONDS", 0.1)
    assemblyai.seconds_behind = 0.4

    assert finals(exchange(open_stream(server), *chunks_of(silence(30)))[0])

    assemblyai.at_first_message = lambda socket: socket.recv()  # It never answers.
    received, code = exchange(open_stream(server))
    assert (received[-1]["type"], code) == ("Error", 3005)


@pytest.mark.parametrize(
    ("end", "code"),
    [
        (lambda socket: refuse(socket, 3006), 3006),
        (lambda socket: refuse(socket, 3007), 3007),
        (lambda socket: refuse(socket, 3009), 3009),
        (lambda socket: refuse(socket, 1008), 3005),
        (lambda socket: socket.close(3008), 3008),
        (lambda socket: socket.send('{"type": "Termination"}'), 3005),
    ],
    ids=["bad message", "too fast", "too many", "our key", "expired", "ended unasked"],
)
def test_a_client_learns_why_assemblyai_ended_its_stream(server, assemblyai, end, code):
    assemblyai.at_first_message = end

    with open_stream(server) as stream:
        stream.send(silence(0.1))
        _, error = (json.loads(stream.recv(5)) for _ in range(2))

    assert error["error_code"] == code
    assert "our account" not in error["error"]


@given(
    st.lists(
        st.builds(
            lambda letter, length: letter * length, st.sampled_from("abc"), st.integers(1, 2000)
        ),
        min_size=1,
    )
)
def test_carryover_keeps_the_end_of_the_last_three_entries(entries):
    carryover = Carryover(enabled=True)
    for entry in entries:
        carryover.add(entry)

    assert len(carryover.entries) <= 3
    assert "".join(carryover.entries) == "".join(entries[-3:])[-1500:]


@pytest.mark.parametrize(
    ("question", "heard", "written"),
    [
        ("What's your email?", "It's Pat at example.com.", "It's pat@example.com."),
        (
            "Your e-mail address?",
            "pat dot lee at mail dot example dot org",
            "pat.lee@mail.example.org",
        ),
        ("What's your email?", "I am at home.", "I am at home."),
        ("Where did you see it?", "Look at example.com.", "Look at example.com."),
    ],
)
def test_a_spoken_address_is_rewritten_only_when_one_was_asked_for(question, heard, written):
    carryover = Carryover(enabled=True)
    carryover.add(question, by_agent=True)

    assert carryover.rewrite(heard) == written
