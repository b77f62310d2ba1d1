"""The files of a local model, in a folder or from a hub."""

import json
import logging
import mmap
import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath

from django.conf import settings

logger = logging.getLogger(__name__)

# The first is a quarter of the size, and ranks as well.
MODEL_FILES = ("onnx/model_quantized.onnx", "model_quantized.onnx", "onnx/model.onnx", "model.onnx")
TOKENIZER_FILE = "tokenizer.json"
_POOLING_FILE = "1_Pooling/config.json"
_POOLINGS = {"cls": "pooling_mode_cls_token", "lasttoken": "pooling_mode_lasttoken"}
# How ONNX's protobuf names a file of weights: the key "location", then a length and the name.
_WEIGHTS = re.compile(rb"\n\x08location\x12([\x01-\x7f])(\w[\w.-]*)")


# Gives the place of one of a model's files, or None if there is no such file.
Finder = Callable[[str], Path | None]


def is_on_a_hub(name: str) -> bool:
    return name.count("/") == 1 and name[0].isalnum() and not Path(name).is_dir()


def cached(name: str, file: str) -> Path | None:
    if not is_on_a_hub(name):
        path = Path(name).expanduser() / file
        return path if path.is_file() else None
    from huggingface_hub import try_to_load_from_cache

    with suppress(ValueError):  # not a name that the hub would take
        for folder in (_downloads(), None):  # None is the cache that other programs share.
            if isinstance(found := try_to_load_from_cache(name, file, folder), str):
                return Path(found)
    return None


def whole(find: Finder) -> tuple[Path, Path] | None:
    """The model and its tokenizer, if they and all the model's weights are found."""
    if not (tokenizer := find(TOKENIZER_FILE)):
        return None
    for file in MODEL_FILES:
        if model := find(file):
            names = _weights_of(model, model.stat().st_mtime)
            if all(find(str(PurePosixPath(file).with_name(name))) for name in names):
                return model, tokenizer
    return None


def pooling(find: Finder) -> str | None:
    """How the model makes one vector of a text's tokens. None if it does not say."""
    if path := find(_POOLING_FILE):
        with suppress(OSError, ValueError, AttributeError):
            config = json.loads(path.read_text())
            for mode, switch in _POOLINGS.items():
                if config.get(switch) or config.get("pooling_mode") == mode:
                    return mode
            return "mean"
    return None


def download(name: str) -> bool:
    try:
        # First, so that a broken download never leaves a model that looks whole without it.
        _downloaded(name, _POOLING_FILE)
        return bool(whole(partial(_downloaded, name)))
    except Exception as error:  # Its HTTP library's errors share no class with its own.
        logger.warning("%s was not downloaded (%s)", name, type(error).__name__)
        return False


def _downloaded(name: str, file: str) -> Path | None:
    from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url
    from huggingface_hub.errors import HfHubHTTPError

    try:
        # The download would try for half a minute to reach a hub that is not there.
        get_hf_file_metadata(hf_hub_url(name, file), timeout=30)
    except HfHubHTTPError as error:
        if error.response.status_code in {403, 404}:  # A mirror says "no such file" either way.
            return None
        raise
    return Path(hf_hub_download(name, file, cache_dir=_downloads()))


def _downloads() -> Path:
    return Path(settings.DATA_DIR) / "models"


@lru_cache(8)
def _weights_of(model: Path, _changed: float) -> frozenset[str]:
    """A large model keeps its weights in files beside it, such as model.onnx_data."""
    with (
        suppress(OSError, ValueError),  # Loading it will say that it cannot be read.
        model.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        return frozenset(name[: size[0]].decode() for size, name in _WEIGHTS.findall(content))
    return frozenset()
