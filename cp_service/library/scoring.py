"""Scores the count against the coughs that someone marked."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from coughsure.cp_service.evaluation.count_scores import CountScore, score_onsets, total_score
from coughsure.cp_service.evaluation.onset_matching import TOLERANCE_S
from coughsure.cp_service.library import inputs
from coughsure.cp_service.library.counting import count
from coughsure.cp_service.library.tables import data_frame
from coughsure.cp_service.library.words import plural
from coughsure.cp_service.model.labels import COUGH, label_of
from coughsure.datasets.loading.label_tracks import Label, read_labels
from coughsure.datasets.loading.labelled_folders import find_labelled
from coughsure.features.support.errors import AudioError, CoughsureError

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Labels = str | PathLike[str] | Iterable[float]

_PAST_THE_END_S = 1  # Decoders differ a little about a compressed file's length.


@dataclass(frozen=True, repr=False)
class Score:
    """How well the counted coughs agree with the true ones, pooled over `recordings`.

    A figure that would divide by zero is None.
    """

    recordings: Sequence[tuple[str, CountScore]]
    warnings: Sequence[str]

    @property
    def total(self) -> CountScore:
        """With the numbers of coughs that were `true`, `counted` and `matched`."""
        return total_score(own for _, own in self.recordings)

    @property
    def sensitivity(self) -> float | None:
        """The share of true coughs that were counted."""
        return self.total.sensitivity

    @property
    def precision(self) -> float | None:
        """The share of counted coughs that were true."""
        return self.total.precision

    @property
    def f1(self) -> float | None:
        return self.total.f1

    @property
    def false_per_hour(self) -> float | None:
        return self.total.false_per_hour

    def to_dict(self) -> dict[str, Any]:
        return {"files": len(self.recordings), **self.total.figures()}

    def to_pandas(self) -> "DataFrame":
        """A row for each recording."""
        return data_frame([{"file": name, **own.figures()} for name, own in self.recordings])

    def plot(self) -> "Figure":
        """Counted against true coughs, with a point for each recording."""
        from coughsure.cp_service.evaluation.count_plot import draw_counts

        return draw_counts([own for _, own in self.recordings])

    def __repr__(self) -> str:
        total = self.total
        first = (
            f"{total.matched:,} of {plural(total.true, 'true cough')} counted, and {total.false:,} "
            f"false, in {plural(total.recordings, 'recording')}"
        )
        first += "" if total.f1 is None else f" (F1 {total.f1:.3f})"
        return "\n  warning: ".join([first, *self.warnings])


def score(
    source: inputs.Sound | Iterable[str | PathLike[str]],
    rate: float | None = None,
    *,
    labels: Labels | None = None,
    tolerance_s: float = TOLERANCE_S,
    model: inputs.Model = None,
) -> Score:
    """Compare the count with the coughs that someone marked.

    Parameters
    ----------
    source
        A recording or a folder, or a list of them. Each recording lies beside an Audacity label
        track of its own name. With `labels`, it is one recording in any form that `count` takes.
    labels
        The path of a label track, or the time in seconds at which each true cough starts.
    tolerance_s
        How far a counted cough may start from a true one.
    rate, model
        As for `count`.
    """
    if not 0 < tolerance_s < math.inf:
        raise CoughsureError(f"the tolerance must be a number of seconds; got {tolerance_s}")
    pairs: list[tuple[Any, Labels]] = (
        _beside_tracks(source) if labels is None else [(source, labels)]
    )
    marked = [(sound, _true_starts_s(own)) for sound, own in pairs]  # Before the long work.
    chosen, scores, warnings = inputs.chosen_model(model), [], []
    for sound, true_s in marked:
        own = count(sound, rate, model=chosen)
        with inputs.naming(own.name):
            _check_within(true_s, own.duration_s)
        counted_s = [event.start_s for event in own.events if event.counted_as == COUGH]
        scores.append((own.name, score_onsets(true_s, counted_s, own.monitored_s, tolerance_s)))
        warnings += [f"{own.name}: {line}" if own.name else line for line in own.warnings]
    return Score(scores, warnings)


def is_cough(label: Label) -> bool:
    """A label with no text is a cough, and so is any plain spelling of the word."""
    return not label.text or label_of(label.text, [COUGH]) == COUGH


def _beside_tracks(source: Any) -> list[tuple[Any, Labels]]:
    is_many = isinstance(source, Iterable) and not isinstance(source, str)
    paths = list(source) if is_many and not hasattr(source, "read") else [source]
    if not all(isinstance(path, str | PathLike) for path in paths):
        raise CoughsureError("only a path has a label track beside it: give labels=")
    return list(find_labelled(map(Path, paths)))


def _true_starts_s(labels: Labels) -> list[float]:
    if isinstance(labels, str | PathLike):
        return [label.start_s for label in read_labels(Path(labels)) if is_cough(label)]
    try:
        starts_s = [float(start_s) for start_s in labels]
    except (TypeError, ValueError):
        starts_s = [math.nan]
    if not all(start_s >= 0 for start_s in starts_s):
        raise CoughsureError("labels must be a label track's path, or times in seconds")
    return starts_s


def _check_within(true_s: Sequence[float], duration_s: float) -> None:
    if (last_s := max(true_s, default=0)) > duration_s + _PAST_THE_END_S:
        raise AudioError(
            f"it ends at {duration_s:.1f} s, but a cough is labelled at {last_s:.1f} s: "
            "check that the labels are this recording's, and in seconds"
        )
