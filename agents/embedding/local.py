"""An ONNX model on this machine's processor, from a hub or a folder."""

import hashlib
import logging
import threading
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import chain
from pathlib import Path
from typing import Any

from agents.embedding import cores, files, prefixes
from agents.embedding.embedder import UNRELATED, Embedded, Embedder, Unavailable
from agents.embedding.files import TOKENIZER_FILE

logger = logging.getLogger(__name__)

MAX_TOKENS = 256
_TOKENS_AT_ONCE = 512
_POOLED_TOKENS = {"cls": 0, "lasttoken": -1}
# English models know about 30,000 word pieces.
_MULTILINGUAL_VOCABULARY = 100_000


@dataclass(frozen=True)
class _Loaded:
    session: Any
    tokenizer: Any
    # The token whose vector stands for the text. None takes the mean of all.
    pooled_token: int | None
    multilingual: bool

    def read(self, encoded: list[list[int]]) -> Any:
        """A vector for each of some texts that have the same number of tokens."""
        import numpy as np

        ids = np.array(encoded, np.int64)
        given = {"input_ids": ids, "attention_mask": ids * 0 + 1, "token_type_ids": ids * 0}
        inputs = {each.name: given[each.name] for each in self.session.get_inputs()}
        states = self.session.run(None, inputs)[0]
        if states.ndim != 3:
            return states
        return states.mean(axis=1) if self.pooled_token is None else states[:, self.pooled_token]


def _batches(encoded: Sequence[list[int]]) -> list[list[int]]:
    """The positions of texts of one length go together, so nothing is spent on padding."""
    by_length = defaultdict(list)
    for position, ids in enumerate(encoded):
        by_length[len(ids)].append(position)
    batches = []
    for length, positions in by_length.items():
        size = max(_TOKENS_AT_ONCE // length, 1)
        batches += [positions[start : start + size] for start in range(0, len(positions), size)]
    return batches


@cache
def named(name: str) -> "Local":
    return Local(name)


class Local(Embedder):
    def __init__(self, name: str) -> None:
        self.name = name
        self._cached = partial(files.cached, name)
        self._prefixes = prefixes.of(Path(name).name)
        self._likely_pooling = "cls" if "bge-" in Path(name).name.lower() else "mean"
        self._known_pooling: str | None = None
        self._loaded: _Loaded | None = None
        self._loading = threading.Lock()

    @property
    def key(self) -> str:
        # Stored vectors with the plain key were made with the likely pooling, and only E5's prefixes.
        named = ["local", self.name]
        if self._prefixes and self._prefixes != prefixes.E5:
            named += self._prefixes
        if self._pooling != self._likely_pooling:
            named.append(self._pooling)
        return hashlib.sha256(" ".join(named).encode()).hexdigest()[:16]

    @property
    def _pooling(self) -> str:
        if self._known_pooling is None and self.is_here:
            self._known_pooling = files.pooling(self._cached) or self._likely_pooling
        return self._known_pooling or self._likely_pooling

    @property
    def is_loaded(self) -> bool:
        return self._loaded is not None

    @property
    def is_here(self) -> bool:
        return self.is_loaded or bool(files.whole(self._cached))

    @property
    def multilingual(self) -> bool:
        if self._loaded is None:  # A page that asks does not wait for it to load.
            return "multilingual" in self.name.lower()
        return self._loaded.multilingual

    @cached_property
    def unrelated(self) -> float:
        from agents.embedding.vectors import mean_cosine

        return mean_cosine(self.embed(UNRELATED, questions=True).vectors)

    def knows(self, word: str) -> bool:
        return len(self._load().tokenizer.encode(word, add_special_tokens=False).ids) == 1

    def fetch(self) -> None:
        if self.is_here:
            return
        if not files.is_on_a_hub(self.name):
            raise Unavailable(
                f"The folder “{self.name}” needs {TOKENIZER_FILE} and model.onnx, with any weights "
                "that it keeps beside it, such as model.onnx_data. Check GREENROOM_EMBEDDING_MODEL."
            )
        logger.warning(
            "Downloading %s, once. GREENROOM_EMBEDDING_MODEL=off prevents it.", self.name
        )
        if not files.download(self.name):
            raise Unavailable(
                f"The model “{self.name}” could not be downloaded. Check the connection to the hub, "
                "or name a folder that holds it in GREENROOM_EMBEDDING_MODEL."
            )

    def embed(self, texts: Sequence[str], *, questions: bool = False) -> Embedded:
        from agents.embedding.vectors import normalised

        loaded = self._load()
        prefixed = prefixes.added(self._prefixes, texts, questions=questions)
        encoded = [loaded.tokenizer.encode(text[: MAX_TOKENS * 12]).ids for text in prefixed]
        batches = _batches(encoded)
        read = cores.shared_out(loaded.read, [[encoded[n] for n in batch] for batch in batches])
        rows = dict(zip(chain(*batches), chain(*read), strict=True))
        return Embedded(normalised([rows[position] for position in range(len(texts))]))

    def _load(self) -> _Loaded:
        with self._loading:
            if self._loaded is None:
                if not (found := files.whole(self._cached)):
                    raise Unavailable(f"The model “{self.name}” is not on this machine yet.")
                self._loaded = self._read(*found)
            return self._loaded

    def _read(self, model: Path, tokenizer_file: Path) -> _Loaded:
        import onnxruntime
        from tokenizers import Tokenizer

        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        # One core for each batch. Its own threads would take every core from the chats.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_cpu_mem_arena = False
        try:
            session = onnxruntime.InferenceSession(str(model), options, ["CPUExecutionProvider"])
            tokenizer = Tokenizer.from_file(str(tokenizer_file))
        except Exception as error:  # Neither library has a narrower class.
            raise Unavailable(f"The files of the model “{self.name}” cannot be read.") from error
        tokenizer.no_padding()
        tokenizer.enable_truncation(MAX_TOKENS)
        multilingual = tokenizer.get_vocab_size() > _MULTILINGUAL_VOCABULARY
        return _Loaded(session, tokenizer, _POOLED_TOKENS.get(self._pooling), multilingual)
