"""Scores a count against the coughs that someone marked in a label track."""

from collections.abc import Iterable

from coughsure.cp_service.evaluation.count_scores import CountScore, score_onsets
from coughsure.cp_service.evaluation.onset_matching import TOLERANCE_S
from coughsure.cp_service.library.results import Count
from coughsure.cp_service.model.labels import COUGH, label_of
from coughsure.datasets.loading.label_tracks import Label
from coughsure.features.support.errors import AudioError

_PAST_THE_END_S = 1  # Decoders differ a little about a compressed file's length.


def is_cough(label: Label) -> bool:
    """A label with no text is a cough, and so is any plain spelling of the word."""
    return not label.text or label_of(label.text, [COUGH]) == COUGH


def score_count(
    count: Count, labels: Iterable[Label], tolerance_s: float = TOLERANCE_S
) -> CountScore:
    """Raises `AudioError` if the recording is too short to be the labels'."""
    true_s = [label.start_s for label in labels if is_cough(label)]
    if (last_s := max(true_s, default=0)) > count.duration_s + _PAST_THE_END_S:
        raise AudioError(
            f"it ends at {count.duration_s:.1f} s, but a cough is labelled at {last_s:.1f} s: "
            "check that the labels are this recording's, and in seconds"
        )
    counted_s = [event.start_s for event in count.events if event.counted_as == COUGH]
    return score_onsets(true_s, counted_s, count.monitored_s, tolerance_s)
