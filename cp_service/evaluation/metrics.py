"""The figures that `coughsure evaluate` reports. Every share runs from 0 to 1."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import precision_recall_fscore_support

from coughsure.cp_service.evaluation.results import Results
from coughsure.cp_service.model.event_model import HeldOut
from coughsure.cp_service.model.sets.prediction import significance

CONFIDENCES = (0.95, 0.9, 0.2)


def report(results: Results) -> dict[str, Any]:
    """Precision, recall and F1 are means over the labels, each counting alike."""
    held_out = results.held_out
    right = np.equal(results.predictions, held_out.truths)
    classes = by_class(results)
    return {
        "classifier": results.classifier,
        "features": results.features,
        "clips": len(right),
        "accuracy": float(right.mean()),
        **{
            name: float(np.mean([own[name] for own in classes.values()]))
            for name in ("precision", "recall", "f1")
        },
        "fold_accuracy": mean_by(results.folds, right),
        "conformal": [_conformal(results, confidence) for confidence in CONFIDENCES],
        "classes": classes,
    }


def by_class(results: Results) -> dict[str, dict[str, float]]:
    truths = results.held_out.truths
    labels = sorted(set(truths))
    columns = precision_recall_fscore_support(
        truths, results.predictions, labels=labels, zero_division=0
    )
    return {
        label: {"clips": int(clips), "precision": precision, "recall": recall, "f1": f1}
        for label, precision, recall, f1, clips in zip(
            labels, *(column.tolist() for column in columns), strict=True
        )
    }


def prediction_sets(held_out: HeldOut, confidence: float) -> NDArray[np.bool_]:
    """Whether each label is in each clip's set. Shape (clips, labels)."""
    return held_out.p_values > significance(confidence)


def mean_by(keys: Sequence[str] | Sequence[int], values: NDArray[Any]) -> dict[str, float]:
    each = np.array(keys)
    return {str(key): float(values[each == key].mean()) for key in np.unique(each)}


def _conformal(results: Results, confidence: float) -> dict[str, Any]:
    sets = prediction_sets(results.held_out, confidence)
    sizes, covered = sets.sum(axis=1), sets[results.held_out.is_true]
    return {
        "confidence": confidence,
        "error_rate": float(np.mean(~covered)),
        "mean_set_size": float(sizes.mean()),
        "uncertainty": float(np.mean(sizes > 1)),
        "emptiness": float(np.mean(sizes == 0)),
        "class_coverage": mean_by(results.held_out.truths, covered),
    }
