"""What the public functions take: sound in any of its usual forms, and a model."""

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from os import PathLike, fsdecode
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.model_file import load_model, shipped_model
from coughsure.features.decoding.audio import MAX_CHANNELS, MAX_RATE, MIN_RATE, Source
from coughsure.features.support.errors import AudioError, CoughsureError

Sound = Source | ArrayLike | tuple[ArrayLike, float]
Model = EventModel | str | PathLike[str] | None

_FLOAT_WAV = struct.Struct("<4sI8sIHHIIHH4sI")
_UNKNOWN_SIZE = 2**32 - 1


def chosen_model(model: Model) -> EventModel:
    if isinstance(model, EventModel):
        return model
    return shipped_model() if model is None else load_model(model)


def name_of(sound: Sound) -> str:
    path = sound if isinstance(sound, str | PathLike) else getattr(sound, "name", None)
    return fsdecode(path) if isinstance(path, str | PathLike) else ""


@contextmanager
def naming(name: str) -> Iterator[None]:
    """A traceback then says which of many files it was, and the message stays the bare cause."""
    try:
        yield
    except CoughsureError as error:
        if name:
            error.add_note(f"in {name}")
        raise


def as_file(sound: Sound, rate: float | None) -> str | PathLike[str] | BinaryIO:
    """An array becomes a file in memory, so that it is mixed and resampled as any other is."""
    if isinstance(sound, io.TextIOBase):
        raise CoughsureError("the file is open as text: open it with mode 'rb'")
    if isinstance(sound, str | PathLike | bytes) or hasattr(sound, "read"):
        if rate is not None:
            raise CoughsureError("a file has its own rate: give a rate only with an array")
        return io.BytesIO(sound) if isinstance(sound, bytes) else cast(BinaryIO, sound)
    samples: Any = sound
    if rate is None and isinstance(sound, tuple) and len(sound) == 2:
        # librosa and soundfile give the samples first, and SciPy gives the rate first.
        samples, rate = sound[::-1] if isinstance(sound[0], Real) else sound  # type: ignore[assignment]
    frames = _frames(samples)
    if rate is None:
        raise CoughsureError("an array needs its sample rate, such as rate=16000")
    if not (isinstance(rate, Real) and MIN_RATE <= rate <= MAX_RATE):
        raise AudioError(f"unsupported sample rate: {rate} is outside {MIN_RATE} to {MAX_RATE} Hz")
    return _float_wav(frames, round(rate))


def _frames(samples: Any) -> NDArray[np.float32]:
    """Shape (samples, channels), with full scale at 1."""
    try:
        array = np.asarray(samples)
    except ValueError:
        array = np.empty(())
    if array.ndim not in (1, 2) or array.dtype.kind not in "fiu":
        raise CoughsureError("give a path, an open file, or an array of samples with its rate")
    if not array.size:
        raise AudioError("empty: the array holds no samples")
    array = array.reshape(len(array), -1)
    array = array.T if array.shape[0] < array.shape[1] else array
    if array.shape[1] > MAX_CHANNELS:
        raise AudioError(f"too many channels: {array.shape[1]}, and the limit is {MAX_CHANNELS}")
    frames = np.ascontiguousarray(array, "<f4")
    if array.dtype.kind != "f":
        # NumPy widens a list of 16-bit samples to 64 bits, which no recorder writes.
        half_range = 2.0 ** (8 * array.itemsize - 1 if array.itemsize < 8 else 15)
        frames = frames / np.float32(half_range) - np.float32(array.dtype.kind == "u")
    if not np.isfinite(frames).all():
        raise AudioError("damaged: some samples are not finite numbers")
    return frames


def _float_wav(frames: NDArray[np.float32], rate: int) -> BinaryIO:
    channels, size = frames.shape[1], min(frames.nbytes, _UNKNOWN_SIZE)
    layout = (3, channels, rate, 4 * channels * rate, 4 * channels, 32)
    whole = min(size + _FLOAT_WAV.size - 8, _UNKNOWN_SIZE)
    file = io.BytesIO()
    file.write(_FLOAT_WAV.pack(b"RIFF", whole, b"WAVEfmt ", 16, *layout, b"data", size))
    file.write(frames.data)
    file.seek(0)
    return file
