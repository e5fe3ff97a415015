"""The model file: a zip of `model.json` and plain `.npy` arrays. Nothing in it is executed."""

import io
import json
import lzma
import tokenize
import zipfile
import zlib
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from coughsure.cp_service.model.classification.classifiers import classifier_name, make_classifier
from coughsure.cp_service.model.classification.references import Arrays
from coughsure.cp_service.model.counting.count_rule import CountRule
from coughsure.cp_service.model.event_model import ESC50_CALIBRATION, EventModel, HeldOut
from coughsure.cp_service.model.sets.conformal import Calibration, Stratum
from coughsure.cp_service.released.stand_in import StandIn
from coughsure.cp_service.released.two_part_model import TwoPartModel
from coughsure.features.descriptors import check_features, describe, probe_sound
from coughsure.features.encoding.learned_features import ENCODER_FOLDER, LearnedFeatures
from coughsure.features.samples import Floats
from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.files import write_atomically

SHIPPED_MODEL = Path(__file__).with_name("shipped.npz")
FORMAT = "coughsure-model"
ENCODER_FORMAT = "coughsure-encoder"
VERSION = 3
MAX_UNPACKED_BYTES = 10**9
_HEADER = "model.json"
_CLASSIFIERS = ("classifier/", "events/classifier/", ENCODER_FOLDER, f"events/{ENCODER_FOLDER}")
_FORMER_MODEL = Path(__file__).parents[1] / "released" / "former.npz"
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    tokenize.TokenError,  # from the header of an array, as is SyntaxError
    SyntaxError,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    MemoryError,
    RuntimeError,
    TypeError,
    ValueError,
)


class ModelFileError(CoughsureError):
    """A model file that is missing, damaged or from a newer release."""


def save_model(model: EventModel, path: str | PathLike[str]) -> None:
    header, arrays = _take_apart(model)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    write_atomically(Path(path), _pack({"format": FORMAT, "version": VERSION, **header}, arrays))


def save_encoder(features: LearnedFeatures, path: Path) -> None:
    """All that a listening agent needs of a model."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, _pack({"format": ENCODER_FORMAT, "version": 1}, features.to_arrays()))


def load_model(path: str | PathLike[str] | None = None) -> EventModel:
    """Read a model file, by default the one that ships with the package."""
    path = SHIPPED_MODEL if path is None else Path(path)
    try:
        with (
            zipfile.ZipFile(path) as archive,
            np.errstate(divide="raise", invalid="raise", over="raise"),
        ):
            return _build(*_unpack(archive))
    except CoughsureError as error:
        raise ModelFileError(f"{path}: {error}") from error
    except OSError as error:
        raise ModelFileError(f"{path}: cannot read the model: {error.strerror or error}") from error
    except DAMAGE as error:
        raise ModelFileError(f"{path}: damaged, or not a coughsure model file") from error


@cache
def shipped_model() -> EventModel:
    return load_model()


@cache
def former_model() -> EventModel:
    """The last model that shipped without an encoder."""
    return load_model(_FORMER_MODEL)


def pack_calibrations(model: EventModel) -> bytes:
    """The model's file without its classifiers' arrays, which a recalibration leaves alone."""
    header, arrays = _take_apart(model)
    rest = {name: array for name, array in arrays.items() if not name.startswith(_CLASSIFIERS)}
    return _pack({"format": FORMAT, "version": VERSION, **header}, rest)


def with_calibrations(model: EventModel, content: bytes) -> EventModel:
    """The model's classifiers, with what `pack_calibrations` kept of a recalibration of it."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        header, arrays = _unpack(archive)
    return _build(header, {**_take_apart(model)[1], **arrays}).using(model.active)


def _take_apart(model: EventModel) -> tuple[dict[str, Any], Arrays]:
    header = {
        "features": model.features,
        "classifier": classifier_name(model.classifier),
        "settings": model.classifier.get_params(),
        "classes": model.classifier.classes_.tolist(),
        "provenance": model.provenance,
        "calibrations": {
            name: {
                "members": calibration.members,
                "strata": [
                    {"name": s.name, "labels": s.labels, "size": len(s.strangeness)}
                    for s in calibration.strata
                ],
            }
            for name, calibration in model.calibrations.items()
        },
        "held_out": {
            name: {"truths": list(held.truths), "sources": list(held.sources)}
            for name, held in model.held_out.items()
        },
        "count_rules": {name: rule.to_json() for name, rule in model.count_rules.items()},
        "answers_clips": model.answers_clips,
    }
    arrays = {f"classifier/{name}": array for name, array in model.classifier.to_arrays().items()}
    for name, calibration in model.calibrations.items():
        for number, stratum in enumerate(calibration.strata):
            arrays[f"calibration/{name}/{number}"] = stratum.strangeness
    arrays |= {f"held_out/{name}": held.p_values for name, held in model.held_out.items()}
    if isinstance(model.features, LearnedFeatures):
        arrays |= model.features.to_arrays()
        if model.events is not model:  # A program has replaced its event part, or taken it away.
            header["two_parts"] = True
    if model.events and model.events is not model:
        header["events"], inner = _take_apart(model.events)
        arrays |= {f"events/{name}": array for name, array in inner.items()}
    return header, arrays


def _pack(header: dict[str, Any], arrays: Arrays) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        # A bare ZipInfo carries no clock time, so the same model gives the same bytes.
        text = json.dumps(header, indent=1)
        archive.writestr(zipfile.ZipInfo(_HEADER), text, zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            member = io.BytesIO()
            np.save(member, array, allow_pickle=False)
            archive.writestr(
                zipfile.ZipInfo(f"{name}.npy"), member.getvalue(), zipfile.ZIP_DEFLATED
            )
    return content.getvalue()


def _unpack(archive: zipfile.ZipFile) -> tuple[dict[str, Any], Arrays]:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise CoughsureError(f"too large: a model may unpack to {MAX_UNPACKED_BYTES // 10**9} GB")
    header = json.loads(archive.read(_HEADER))
    if header["format"] != FORMAT:
        raise ValueError(header["format"])
    if header["version"] > VERSION:
        raise CoughsureError(
            f"a newer coughsure wrote this model (format {header['version']}, and this release "
            f"reads up to {VERSION}): upgrade coughsure"
        )
    return header, {
        name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
        for name in archive.namelist()
        if name != _HEADER
    }


def _build(header: dict[str, Any], arrays: Arrays) -> EventModel:
    features = _features(header["features"], arrays)
    for name, array in arrays.items():
        # A range with no limit is the one place for infinity.
        is_number = ~np.isnan(array) if name.endswith("/ranges") else np.isfinite(array)
        if array.dtype.kind not in "biuf" or not is_number.all():
            raise ValueError(name)
    unfitted = make_classifier(header["classifier"], **header["settings"])
    classifier = unfitted.restored(header["classes"], _under("classifier/", arrays))
    calibrations = {
        name: Calibration(
            entry["members"],
            tuple(
                Stratum(s["name"], tuple(s["labels"]), arrays[f"calibration/{name}/{number}"])
                for number, s in enumerate(entry["strata"])
            ),
        )
        for name, entry in header["calibrations"].items()
    }
    held_out = {
        name: HeldOut(calibrations[name].labels, arrays[f"held_out/{name}"], **entry)
        for name, entry in header["held_out"].items()
    }
    kept_rules = header.get("count_rules", {})  # version 1 has none
    rules = {name: CountRule.from_json(rule) for name, rule in kept_rules.items()}
    parts = classifier, features, calibrations, held_out, header["provenance"]
    model = EventModel(*parts, count_rules=rules)
    if header.get("two_parts") or not isinstance(features, LearnedFeatures):
        events = _build(header["events"], _under("events/", arrays)) if "events" in header else None
        answers_clips = header.get("answers_clips") is True
        model = TwoPartModel(*parts, events=events, count_rules=rules, answers_clips=answers_clips)
    elif ESC50_CALIBRATION in calibrations:
        model = StandIn(*parts, count_rules=rules, former=former_model)
    # Arrays that do not fit together must fail now, not on a wearer's clip.
    records = describe(probe_sound(), model.features)
    model.predict_records(records)
    _check_parts(model, classifier.class_scores(records))
    return model


def _features(name: str, arrays: Arrays) -> str:
    if not any(key.startswith(ENCODER_FOLDER) for key in arrays):
        check_features(name)
        return name
    if (learned := LearnedFeatures.from_arrays(arrays)) != name:
        raise ValueError(name)
    return learned


def _check_parts(model: EventModel, scores: Floats) -> None:
    """Try the parts that a prediction with the default calibration leaves untouched."""
    classes = range(len(model.classifier.classes_))
    if scores.shape != (1, len(classes)) or not isinstance(model.provenance, dict):
        raise ValueError(scores.shape)
    for name, calibration in model.calibrations.items():
        members = [member for inside in calibration.members.values() for member in inside]
        if any(member not in classes for member in members):
            raise ValueError(name)
        if any(stratum.strangeness.ndim != 1 for stratum in calibration.strata):
            raise ValueError(name)
        calibration.p_values(scores)
    for name, held in model.held_out.items():
        if (
            held.p_values.shape != (len(held.truths), len(held.labels))
            or len(held.sources) != len(held.truths)
            or not all(isinstance(text, str) for text in (*held.truths, *held.sources))
        ):
            raise ValueError(name)


def _under(prefix: str, arrays: Arrays) -> Arrays:
    return {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}
