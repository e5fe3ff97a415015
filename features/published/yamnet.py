"""Google's YAMNet, a network pretrained on AudioSet."""

import hashlib
import importlib
import math
import os
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from coughsure.features.samples import SILENCE_LEVEL, Floats, Samples
from coughsure.features.support.errors import CoughsureError

YAMNET_URL = "https://tfhub.dev/google/lite-model/yamnet/classification/tflite/1?lite-format=tflite"
YAMNET_SHA256 = "10c95ea3eb9a7bb4cb8bddf6feb023250381008177ac162ce169694d05c317de"
YAMNET_NAME = "yamnet.tflite"
_FILE_BYTES = 4_126_810
_WINDOW = 15_600
_LONGEST_HOP = 8_600
# The file offers only its class scores as an output. Its checksum pins these tensors' numbers.
_INPUT, _EMBEDDING = 0, 115
_COUGH_CLASS = 42
_DOWNLOAD = "run `coughsure data download yamnet`"

_turn = threading.Lock()  # an interpreter holds the tensors of one run at a time


def yamnet_path() -> Path:
    if named := os.environ.get("COUGHSURE_YAMNET"):
        return Path(named).expanduser()
    data_home = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    return Path(data_home, "coughsure", YAMNET_NAME)


def embed(excerpt: Samples) -> Floats:
    """The root of overlapping windows' mean embedding, weighted by loudness. Shape (1024,)."""
    padded = np.pad(excerpt, (0, max(0, _WINDOW - len(excerpt))))
    last = len(padded) - _WINDOW
    starts = np.linspace(0, last, math.ceil(last / _LONGEST_HOP) + 1, dtype=int)
    windows = np.array([padded[start : start + _WINDOW] for start in starts])
    with _turn:
        network = _load(yamnet_path())
        embeddings = [_run(network, window) for window in windows]
    return np.sqrt(np.average(embeddings, axis=0, weights=np.sqrt(windows.std(axis=1))))


def cough_scorer(path: Path) -> Callable[[Samples], float]:
    """YAMNet's own score for a cough in an event's first second, for comparison. For one thread."""
    network = _litert().Interpreter(model_content=_read_checked(path), num_threads=1)
    network.allocate_tensors()
    output = network.get_output_details()[0]["index"]

    def score(event: Samples) -> float:
        # At full scale, it finds more coughs than at the level of a recording.
        window = event[:_WINDOW] / max(np.abs(event).max(), SILENCE_LEVEL)
        network.set_tensor(_INPUT, np.pad(window, (0, _WINDOW - len(window))))
        network.invoke()
        return float(network.get_tensor(output)[0, _COUGH_CLASS])

    return score


def _run(network: Any, window: Samples) -> Floats:
    network.set_tensor(_INPUT, window)
    network.invoke()
    # The tensor is quantised, with zero at -128. Its scale does not matter to a kernel.
    return (network.get_tensor(_EMBEDDING).ravel().astype(np.float32) + 128) / 255


def _litert() -> Any:
    try:
        return importlib.import_module("ai_edge_litert.interpreter")
    except ImportError as error:
        raise CoughsureError(
            "the yamnet features need an extra: run `pip install '.[yamnet]'`"
        ) from error


@cache
def _load(path: Path) -> Any:
    litert = _litert()
    network = litert.Interpreter(
        model_content=_read_checked(path),
        num_threads=1,
        experimental_preserve_all_tensors=True,
        # The default delegate is faster, but writes to stderr in every process.
        experimental_op_resolver_type=litert.OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES,
    )
    network.allocate_tensors()
    return network


def _read_checked(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_FILE_BYTES + 1)
    except FileNotFoundError as error:
        raise CoughsureError(f"YAMNet is not at {path}: {_DOWNLOAD}") from error
    except OSError as error:
        raise CoughsureError(f"cannot read YAMNet at {path}: {error.strerror}") from error
    if hashlib.sha256(content).hexdigest() != YAMNET_SHA256:
        raise CoughsureError(f"{path} does not have YAMNet's checksum: {_DOWNLOAD}")
    return content
