"""Text that goes round the SDK comes out as if it had gone through it."""

import threading

from hypothesis import given, settings
from hypothesis import strategies as st

from agents.providers import shortcut
from tests.support.http import chunks
from tests.support.model_protocols import Call, Think

WORDS = ["one ", "two", " ", "\n\n", "猫", "a < b", "<", "think>", "<think>", "</think>", "\u200d"]
PIECES = st.sampled_from([*WORDS, *WORDS[:2] * 6, "\ud83d", "\ude00", "\x00", Think("Hm")])


def test_any_stream_reads_the_same_either_way(agent, model, monkeypatch):
    agent.publish(config={"useCache": False, "sendReasoning": True})

    def outcome(pieces):
        model.will(*pieces, Call("lookup", {"q": "x"}))
        said = [(c["type"], c["delta"]) for c in chunks(agent.ask("Hi")) if "delta" in c]
        return said, model.last.messages

    @settings(max_examples=40)
    @given(st.lists(PIECES, min_size=4, max_size=25))
    def check(pieces):
        short_way = outcome(pieces)
        with monkeypatch.context() as patch:
            patch.setattr(shortcut, "_plain_text", lambda event: "")
            assert outcome(pieces) == short_way

    check()


def test_a_word_that_takes_the_shortcut_is_not_held_back(agent, model):
    gate = threading.Event()
    model.will("one ", "two ", "three", gate, " four")

    _, rest = agent.open("Hi", id="c", until="three")
    gate.set()

    assert "".join(rest).count("text-delta") == 1
    assert agent.said("c") == ["Hi", "one two three four"]
