"""An ONNX model on this machine's processor, from a hub or a folder."""

import hashlib
import json
import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from django.conf import settings

from agents.embedding.embedder import UNRELATED, Embedded, Embedder, Unavailable

logger = logging.getLogger(__name__)

# The first is a quarter of the size, and ranks as well.
MODEL_FILES = ("onnx/model_quantized.onnx", "model_quantized.onnx", "onnx/model.onnx", "model.onnx")
TOKENIZER_FILE = "tokenizer.json"
MAX_TOKENS = 256
_TOKENS_AT_ONCE = 512
# English models know about 30,000 word pieces.
_MULTILINGUAL_VOCABULARY = 100_000


@dataclass(frozen=True)
class _Loaded:
    session: Any
    tokenizer: Any
    uses_first_token: bool
    multilingual: bool


def _downloads() -> Path:
    return Path(settings.DATA_DIR) / "models"


@cache
def named(name: str) -> "Local":
    return Local(name)


class Local(Embedder):
    def __init__(self, name: str) -> None:
        self.name = name
        self.key = hashlib.sha256(f"local {name}".encode()).hexdigest()[:16]
        self._folder = Path(name).expanduser()
        self._loaded: _Loaded | None = None
        self._loading = threading.Lock()

    @property
    def is_loaded(self) -> bool:
        return self._loaded is not None

    @property
    def is_here(self) -> bool:
        return self.is_loaded or bool(self._files(self._cached))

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
        if not self._is_on_a_hub():
            raise Unavailable(
                f"The folder “{self.name}” needs {TOKENIZER_FILE} and model.onnx. "
                "Check GREENROOM_EMBEDDING_MODEL."
            )
        logger.warning(
            "Downloading %s, once. GREENROOM_EMBEDDING_MODEL=off prevents it.", self.name
        )
        if not self._files(self._downloaded):
            raise Unavailable(
                f"The model “{self.name}” could not be downloaded. Check the connection to the hub, "
                "or name a folder that holds it in GREENROOM_EMBEDDING_MODEL."
            )

    def embed(self, texts: Sequence[str], *, questions: bool = False) -> Embedded:
        import numpy as np

        from agents.embedding.vectors import normalised

        loaded = self._load()
        # E5 was trained with these words before every text.
        lead = ("query: " if questions else "passage: ") * ("e5-" in self._folder.name.lower())
        encoded = [loaded.tokenizer.encode(lead + text[: MAX_TOKENS * 12]).ids for text in texts]
        # Texts of one length go together, so nothing is spent on padding.
        by_length = defaultdict(list)
        for position, ids in enumerate(encoded):
            by_length[len(ids)].append(position)
        rows: dict[int, Any] = {}
        for length, positions in by_length.items():
            size = max(_TOKENS_AT_ONCE // length, 1)
            for start in range(0, len(positions), size):
                batch = positions[start : start + size]
                ids = np.array([encoded[position] for position in batch], np.int64)
                given = {"input_ids": ids, "attention_mask": ids * 0 + 1, "token_type_ids": ids * 0}
                inputs = {each.name: given[each.name] for each in loaded.session.get_inputs()}
                states = loaded.session.run(None, inputs)[0]
                if states.ndim == 3:
                    states = states[:, 0] if loaded.uses_first_token else states.mean(axis=1)
                rows.update(zip(batch, states, strict=True))
        return Embedded(normalised([rows[position] for position in range(len(texts))]))

    def _load(self) -> _Loaded:
        with self._loading:
            if self._loaded is None:
                if not (files := self._files(self._cached)):
                    raise Unavailable(f"The model “{self.name}” is not on this machine yet.")
                self._loaded = self._read(*files)
            return self._loaded

    def _read(self, model: Path, tokenizer_file: Path) -> _Loaded:
        import onnxruntime
        from tokenizers import Tokenizer

        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        # One core, so that reading a library never takes the machine from the chats.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_cpu_mem_arena = False
        try:
            session = onnxruntime.InferenceSession(str(model), options, ["CPUExecutionProvider"])
            tokenizer = Tokenizer.from_file(str(tokenizer_file))
        except Exception as error:  # Neither library has a narrower class.
            raise Unavailable(f"The files of the model “{self.name}” cannot be read.") from error
        tokenizer.no_padding()
        tokenizer.enable_truncation(MAX_TOKENS)
        uses_first_token = "bge-" in self._folder.name.lower()
        with suppress(OSError, ValueError, LookupError):
            pooling = json.loads((tokenizer_file.parent / "1_Pooling/config.json").read_text())
            uses_first_token = pooling["pooling_mode_cls_token"]
        multilingual = tokenizer.get_vocab_size() > _MULTILINGUAL_VOCABULARY
        return _Loaded(session, tokenizer, uses_first_token, multilingual)

    def _is_on_a_hub(self) -> bool:
        is_a_name = self.name.count("/") == 1 and self.name[0].isalnum()
        return is_a_name and not self._folder.is_dir()

    def _files(self, find: Callable[[str], Path | None]) -> tuple[Path, Path] | None:
        tokenizer = find(TOKENIZER_FILE)
        model = tokenizer and next(filter(None, map(find, MODEL_FILES)), None)
        return (model, tokenizer) if model and tokenizer else None

    def _cached(self, file: str) -> Path | None:
        if not self._is_on_a_hub():
            return self._folder / file if (self._folder / file).is_file() else None
        from huggingface_hub import try_to_load_from_cache

        with suppress(ValueError):  # not a name that the hub would take
            for folder in (_downloads(), None):  # None is the cache that other programs share.
                if isinstance(found := try_to_load_from_cache(self.name, file, folder), str):
                    return Path(found)
        return None

    def _downloaded(self, file: str) -> Path | None:
        from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url

        try:
            # The download would try for half a minute to reach a hub that is not there.
            get_hf_file_metadata(hf_hub_url(self.name, file), timeout=30)
            return Path(hf_hub_download(self.name, file, cache_dir=_downloads()))
        except Exception as error:  # Its HTTP library's errors share no class with its own.
            logger.warning("%s was not downloaded (%s)", file, type(error).__name__)
            return None
