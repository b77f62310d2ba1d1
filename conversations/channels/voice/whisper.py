"""faster-whisper and its Silero VAD. Everything here blocks, and needs the `voice` extra."""

import zlib
from dataclasses import dataclass
from functools import cache

import av
import numpy as np
from django.conf import settings
from faster_whisper import WhisperModel
from faster_whisper.audio import pad_or_trim
from faster_whisper.tokenizer import Tokenizer
from faster_whisper.vad import get_vad_model
from numpy.typing import NDArray

from conversations.channels.voice.protocol import Parameters

Samples = NDArray[np.float32]

RATE = 16_000
FRAME = 512  # what the VAD judges at a time
FRAME_MS = 32
_CONTEXT = 64
_FULL_WINDOW, _SHORT_WINDOW = 3000, 1000  # in hundredths of a second
_TOKENS_A_SECOND = 12
_LOOPING = 2.4  # text that compresses better than this is repeating itself


@dataclass(frozen=True)
class Word:
    text: str
    start_ms: int
    end_ms: int
    confidence: float


def _mulaw_table() -> NDArray[np.int16]:
    code = ~np.arange(256) & 0xFF
    magnitude = ((((code & 0x0F) << 3) + 0x84) << ((code >> 4) & 7)) - 0x84
    return np.array(np.where(code & 0x80, -magnitude, magnitude), np.int16)


_MULAW = _mulaw_table()


class Listener:
    """Cuts one connection's audio into 16 kHz frames, and says how likely each is to be speech."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.resampler = av.AudioResampler("flt", "mono", RATE)
        self.session = get_vad_model().session
        # The library's own wrapper forgets these between calls, which a stream cannot afford.
        self.h = self.c = np.zeros((1, 1, 128), np.float32)
        self.unread: Samples = np.zeros(_CONTEXT, np.float32)

    def frames(self, chunk: bytes) -> list[tuple[Samples, float]]:
        mulaw = self.parameters.encoding == "pcm_mulaw"
        samples = _MULAW[np.frombuffer(chunk, np.uint8)] if mulaw else np.frombuffer(chunk, "<i2")
        given = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "s16", "mono")
        given.sample_rate = self.parameters.sample_rate
        audio = np.concatenate(
            [self.unread, *(f.to_ndarray()[0] for f in self.resampler.resample(given))]
        )
        count = (len(audio) - _CONTEXT) // FRAME
        self.unread = audio[count * FRAME :]
        if not count:
            return []
        windows = np.stack([audio[n * FRAME : (n + 1) * FRAME + _CONTEXT] for n in range(count)])
        chances, self.h, self.c = self.session.run(
            None, {"input": windows, "h": self.h, "c": self.c}
        )
        return [
            (w[_CONTEXT:], float(chance))
            for w, chance in zip(windows, chances.ravel(), strict=True)
        ]


@cache
def model(name: str) -> WhisperModel:
    return WhisperModel(
        name, compute_type="int8", download_root=str(settings.DATA_DIR / "speech-models")
    )


def transcribe(frames: list[Samples], prompt: str, *, quickly: bool) -> list[Word]:
    """At most 30 seconds. `quickly` uses a shorter window, which is good enough for a partial."""
    whisper = model(settings.SPEECH_MODEL)
    features = whisper.feature_extractor(np.concatenate(frames))
    length = features.shape[-1]
    window = max(_SHORT_WINDOW, length + length % 2) if quickly else _FULL_WINDOW
    encoded = whisper.encode(pad_or_trim(features, min(window, _FULL_WINDOW)))
    language = settings.SPEECH_LANGUAGE
    if language == "auto":
        language = (
            whisper.model.detect_language(encoded)[0][0][0][2:-2]
            if whisper.model.is_multilingual
            else "en"
        )
    tokenizer = Tokenizer(
        whisper.hf_tokenizer, whisper.model.is_multilingual, "transcribe", language
    )

    for attempt in dict.fromkeys([prompt, ""]):
        earlier = (
            [t for t in tokenizer.encode(f" {attempt}") if t < tokenizer.eot] if attempt else []
        )
        lead = whisper.get_prompt(tokenizer, earlier, without_timestamps=True)
        most = min(whisper.max_length, 2 * (len(lead) + 10 + _TOKENS_A_SECOND * length // 100))
        [result] = whisper.model.generate(encoded, [lead], beam_size=1, max_length=most)
        tokens = [token for token in result.sequences_ids[0] if token < tokenizer.eot]
        text = tokenizer.decode(tokens).encode()
        # A prompt can set Whisper looping, or silence it. Then it tries without.
        if text.strip() and len(text) / len(zlib.compress(text)) < _LOOPING:
            [aligned] = whisper.find_alignment(tokenizer, [tokens], encoded, length)
            return _words(aligned)
    return []


def _words(aligned: list[dict[str, float | str]]) -> list[Word]:
    words: list[Word] = []
    for piece in aligned:
        text, end = str(piece["word"]), round(float(piece["end"]) * 1000)
        if words and not text.startswith(" "):  # punctuation, or the rest of an address
            last = words.pop()
            words.append(Word(last.text + text, last.start_ms, end, last.confidence))
        elif text.strip():
            words.append(
                Word(
                    text.strip(),
                    round(float(piece["start"]) * 1000),
                    end,
                    float(piece["probability"]),
                )
            )
    return words
