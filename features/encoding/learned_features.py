"""An encoder as a feature set, and the files that hold one."""

import zipfile
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from os import PathLike
from typing import IO, Self

import numpy as np

from coughsure.features.encoding.encoder import Encoder
from coughsure.features.samples import Floats
from coughsure.features.support.errors import CoughsureError

ENCODER_FOLDER = "encoder/"  # within a model file
SHIPPED_ENCODER = files(__package__) / "shipped.npz"
_MAX_BYTES = 50_000_000


class LearnedFeatures(str):
    """The name of a feature set, as models and batches give it, with the encoder that it means."""

    encoder: Encoder

    def __new__(cls, encoder: Encoder) -> Self:
        name = super().__new__(cls, encoder.name)
        name.encoder = encoder
        return name

    def __getnewargs__(self) -> tuple[Encoder]:  # type: ignore[override]  # for other processes
        return (self.encoder,)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Floats]) -> Self:
        names = (name for name in arrays if name.startswith(ENCODER_FOLDER))
        return cls(Encoder({n.removeprefix(ENCODER_FOLDER): arrays[n].astype("f4") for n in names}))

    def to_arrays(self) -> dict[str, Floats]:
        return {ENCODER_FOLDER + name: matrix for name, matrix in self.encoder.weights.items()}


@cache
def shipped_features() -> LearnedFeatures:
    """The shipped model's encoder. It has a copy of its own, since the agent has no model."""
    with SHIPPED_ENCODER.open("rb") as file:
        return _read(file)


def load_features(model_file: str | PathLike[str]) -> LearnedFeatures:
    """The encoder of a model file, read with NumPy alone."""
    try:
        features = _read(model_file)
        features.encoder.frames(np.zeros((64, 64), np.float32))
    except OSError as error:
        raise CoughsureError(f"{model_file}: cannot read the model: {error.strerror}") from error
    except (zipfile.BadZipFile, EOFError, LookupError, TypeError, ValueError) as error:
        raise CoughsureError(f"{model_file}: not a coughsure model with an encoder") from error
    return features


def _read(file: str | PathLike[str] | IO[bytes]) -> LearnedFeatures:
    with zipfile.ZipFile(file) as archive:
        members = [m for m in archive.infolist() if m.filename.startswith(ENCODER_FOLDER)]
        if sum(member.file_size for member in members) > _MAX_BYTES:
            raise ValueError("too large")
        return LearnedFeatures.from_arrays(
            {
                m.filename.removesuffix(".npy"): np.load(archive.open(m), allow_pickle=False)
                for m in members
            }
        )
