"""Labelled clips as tracks for the encoder."""

from collections.abc import Sequence

from coughsure.cp_service.model.labels import COUGH, SNEEZE, label_of
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.label_tracks import read_labels, track_beside
from coughsure.datasets.loading.parallel import for_each_clip
from coughsure.datasets.scenes.marks import Span, frames_of
from coughsure.datasets.scenes.tracks import Track, make_track
from coughsure.features.decoding.audio import load_audio
from coughsure.features.support.errors import AudioError


def load_tracks(clips: Sequence[Clip], labels: Sequence[str]) -> list[Track]:
    """A label track beside a clip says where its coughs and sneezes are, and that none is else."""
    return for_each_clip(_load, [(clip, labels) for clip in clips], "reading")


def _load(clip: Clip, labels: Sequence[str]) -> Track:
    try:
        samples = load_audio(clip.path)
    except AudioError as error:
        raise AudioError(f"{clip.path}: {error}") from None
    return make_track(clip, label_of(clip.label, labels), samples, _timed(clip, labels))


def _timed(clip: Clip, labels: Sequence[str]) -> dict[str, list[Span]] | None:
    if (track := track_beside(clip.path)) is None:
        return None
    spans: dict[str, list[Span]] = {COUGH: [], SNEEZE: []}
    for start_s, end_s, text in read_labels(track):
        if (label := label_of(text or COUGH, labels)) in spans:
            spans[label].append(frames_of(start_s, end_s))
    return spans
