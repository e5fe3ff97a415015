"""A few of a wearer's coughs, and a conformal p-value for "this later cough is theirs too"."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from math import prod
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np

from coughsure.cp_service.model.counting.bouts import BOUT_GAP_S
from coughsure.cp_service.model.detection import detect
from coughsure.cp_service.model.event_model import Detection, EventModel
from coughsure.cp_service.model.labels import COUGH
from coughsure.features.descriptors import FEATURE_SETS, Records, describe, probe_sound
from coughsure.features.encoding.encoder import NAME_PREFIX
from coughsure.features.encoding.learned_features import shipped_features
from coughsure.features.samples import Floats, Samples
from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.files import write_atomically

FORMAT = "coughsure-enrolment"
VERSION = 1
MIN_COUGHS = 3
MAX_COUGHS = 199  # enough for 99.5% confidence
MAX_FILE_BYTES = 10_000_000


class EnrolmentError(CoughsureError):
    """Too few coughs, or an enrolment that is missing, damaged or made for other features."""


@dataclass(frozen=True, eq=False)
class Enrolment:
    """The features of a wearer's coughs, each from a different bout. It holds no audio."""

    features: str
    coughs: Floats  # (coughs, values)

    @property
    def p_floor(self) -> float:
        """The smallest p-value that this many coughs can give."""
        return 1 / (len(self.coughs) + 1)

    def p_values(self, records: Records) -> Floats:
        """For each record, the share of it and the enrolled coughs that are at least as strange.

        This is full conformal prediction: the new cough joins the others, and all are then scored
        alike. No cough is spent on a calibration set, and the p-value is valid for any number.
        """
        scores = (_strangeness(np.vstack([self.coughs, new])) for new in self._alike(records))
        return np.array([np.mean(each >= each[-1]) for each in scores])

    def serves(self, features: str) -> bool:
        """Whether `p_value_of` takes the detections of a model with these features."""
        return self.features == features or self.features in FEATURE_SETS

    def p_value_of(self, found: Detection, features: str) -> float:
        """An enrolment that is older than the model describes the sound again, in its own way."""
        record = found.record
        if self.features != features and found.samples is not None:
            record = describe(found.samples, self.features)
        return float(self.p_values(record)[0])

    def _alike(self, records: Records) -> Floats:
        """The records' values of the kind that was enrolled."""
        values = _values(records)
        if values.shape[1:] != self.coughs.shape[1:]:
            with suppress(ValueError):  # The shipped model's detections give one on request.
                values = records["summary"]
        if values.shape[1:] != self.coughs.shape[1:]:
            raise EnrolmentError(f"the enrolment needs {self.features} features: enrol again")
        return values

    def to_json(self) -> str:
        header = {"format": FORMAT, "version": VERSION, "features": self.features}
        return json.dumps(header | {"coughs": self.coughs.tolist()})

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        try:
            kept = json.loads(text)
            if kept["format"] != FORMAT:
                raise ValueError(kept["format"])
            if kept["version"] > VERSION:
                raise EnrolmentError("a newer coughsure wrote this enrolment: upgrade coughsure")
            with np.errstate(over="raise"):
                coughs = np.array(kept["coughs"], np.float32)
            is_learned = kept["features"].startswith(NAME_PREFIX)  # its encoder is in the model
            probe = coughs if is_learned else _values(describe(probe_sound(), kept["features"]))
            width = probe.shape[1]
            if coughs.shape[1:] != (width,) or not MIN_COUGHS <= len(coughs) <= MAX_COUGHS:
                raise ValueError(coughs.shape)
            # With its encoder, the name serves `describe` as any other does.
            is_shipped = is_learned and kept["features"] == shipped_features()
            features = shipped_features() if is_shipped else kept["features"]
            return cls(features, np.asarray_chkfinite(coughs))
        except (
            ArithmeticError,
            AttributeError,
            LookupError,
            RecursionError,
            TypeError,
            ValueError,
        ) as error:
            raise EnrolmentError("damaged, or not a coughsure enrolment") from error


def enrol(model: EventModel, recordings: Iterable[Samples]) -> Enrolment:
    """Keep one cough from each bout in the recordings, up to `MAX_COUGHS`.

    The coughs of a bout are more alike than a later cough will be. Enrolled together, they would
    make the wearer's own later coughs look strange. The one kept is drawn at random, as the first
    or the loudest would not be a typical cough.
    """
    features = model.event_part().features
    rng = np.random.default_rng(0)
    bouts = (bout for samples in recordings for bout in _bouts(model, samples))
    coughs = [bout[rng.integers(len(bout))] for bout in islice(bouts, MAX_COUGHS)]
    if len(coughs) < MIN_COUGHS:
        raise EnrolmentError(
            f"too few coughs: found {len(coughs)}, and enrolment needs {MIN_COUGHS}, "
            f"in separate recordings or more than {BOUT_GAP_S:g} s apart"
        )
    return Enrolment(features, np.vstack(coughs))


def save_enrolment(enrolment: Enrolment, path: str | PathLike[str]) -> None:
    Path(path).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_atomically(Path(path), enrolment.to_json().encode())


def load_enrolment(path: str | PathLike[str]) -> Enrolment:
    try:
        with Path(path).open("rb") as file:
            return Enrolment.from_json(file.read(MAX_FILE_BYTES))
    except CoughsureError as error:
        raise EnrolmentError(f"{path}: {error}") from error
    except OSError as error:
        raise EnrolmentError(f"{path}: cannot read the enrolment: {error.strerror}") from error


def _bouts(model: EventModel, samples: Samples) -> Iterator[list[Floats]]:
    """The features of each bout's coughs."""
    bout: list[Floats] = []
    last_end_s = 0.0
    for found in detect(model, [samples]):
        if found.prediction.label != COUGH:
            continue
        if bout and found.start_s - last_end_s > BOUT_GAP_S:
            yield bout
            bout = []
        bout.append(_values(found.record))
        last_end_s = found.end_s
    if bout:
        yield bout


def _values(records: Records) -> Floats:
    field = "summary" if "summary" in (records.dtype.names or ()) else "sequence"
    values = records[field]
    return values.reshape(len(values), prod(values.shape[1:]))


def _strangeness(coughs: Floats) -> Floats:
    """Each cough's squared distance from their mean, with every value standardised among them."""
    coughs = coughs.astype(float)
    offsets = np.square(coughs - coughs.mean(axis=0))
    return (offsets / offsets.mean(axis=0).clip(1e-12)).sum(axis=1)
