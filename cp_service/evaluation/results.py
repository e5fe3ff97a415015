"""What an evaluation found for each clip, and the file that keeps it for plotting."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from coughsure.cp_service.model.event_model import HeldOut
from coughsure.cp_service.model.model_file import DAMAGE
from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.files import write_atomically

_FORMAT = "coughsure results 1"


@dataclass(frozen=True)
class Results:
    """`predictions` and `folds` have one entry for each clip of `held_out`."""

    classifier: str
    features: str
    held_out: HeldOut
    predictions: Sequence[str]
    folds: Sequence[int]

    @property
    def name(self) -> str:
        usual = self.features in ("standard", self.classifier.partition("-")[0])
        return self.classifier if usual else f"{self.classifier} on {self.features}"

    @classmethod
    def from_held_out(cls, classifier: str, features: str, held_out: HeldOut) -> Self:
        """As a model answers: with the label of the largest p-value."""
        predictions = [held_out.labels[best] for best in held_out.p_values.argmax(axis=1)]
        return cls(classifier, features, held_out, predictions, [1] * len(predictions))

    def save(self, path: Path) -> None:
        content = io.BytesIO()
        fields = {"format": _FORMAT, **vars(self), **vars(self.held_out)}
        del fields["held_out"]
        np.savez_compressed(content, **fields)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content.getvalue())

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            with np.load(path, allow_pickle=False) as file:
                kept = {name: file[name].tolist() for name in file}
            if kept["format"] != _FORMAT:
                raise CoughsureError(f"{path}: another version of coughsure saved these results")
            held_out = HeldOut(
                tuple(kept["labels"]), np.array(kept["p_values"]), kept["truths"], kept["sources"]
            )
            return cls(
                kept["classifier"], kept["features"], held_out, kept["predictions"], kept["folds"]
            )
        except FileNotFoundError:
            raise CoughsureError(f"{path}: no such file") from None
        except (*DAMAGE, OSError):
            raise CoughsureError(f"{path}: not a file from `coughsure evaluate --save`") from None
