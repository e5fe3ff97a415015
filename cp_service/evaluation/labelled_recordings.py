"""Scores a model's count on recordings whose coughs someone marked in a label track."""

from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from coughsure.cp_service.evaluation.count_scores import CountScore, score_onsets
from coughsure.cp_service.evaluation.onset_matching import TOLERANCE_S
from coughsure.cp_service.model.detection import FILE_BATCH, detect
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.labels import COUGH, label_of
from coughsure.datasets.label_tracks import Label
from coughsure.features.decoding.audio import Damage, stream_timed
from coughsure.features.decoding.length import Length
from coughsure.features.samples import Samples
from coughsure.features.support.errors import AudioError

_PAST_THE_END_S = 1  # Decoders differ a little about a compressed file's length.


class Counted(NamedTuple):
    onsets_s: list[float]
    duration_s: float
    monitored_s: float  # without the time that damage took


def is_cough(label: Label) -> bool:
    """A label with no text is a cough, and so is any plain spelling of the word."""
    return not label.text or label_of(label.text, [COUGH]) == COUGH


def count_coughs(model: EventModel, blocks: Iterable[Samples]) -> Counted:
    """When the coughs that `detect` counts begin."""
    length = Length()
    events = detect(model, length.measuring(blocks), batch=FILE_BATCH)
    onsets_s = [event.start_s for event in events if event.prediction.counted_as == COUGH]
    return Counted(onsets_s, length.duration_s, length.monitored_s)


def score_recording(
    model: EventModel,
    recording: Path,
    labels: Iterable[Label],
    *,
    tolerance_s: float = TOLERANCE_S,
    on_damage: Callable[[Damage], object] = lambda damage: None,
) -> CountScore:
    """Raises `AudioError` if the recording cannot be read, or is too short to be the labels'."""
    with closing(stream_timed(recording, on_damage)) as blocks:
        counted = count_coughs(model, blocks)
    true_s = [label.start_s for label in labels if is_cough(label)]
    if (last_s := max(true_s, default=0)) > counted.duration_s + _PAST_THE_END_S:
        raise AudioError(
            f"it ends at {counted.duration_s:.1f} s, but a cough is labelled at {last_s:.1f} s: "
            "check that the labels are this recording's, and in seconds"
        )
    return score_onsets(true_s, counted.onsets_s, counted.monitored_s, tolerance_s)
