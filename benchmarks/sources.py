"""The recordings that the shipped model is made from, split as they are for training it."""

from collections.abc import Sequence
from pathlib import Path

from coughsure.cp_service.model.learning.training import Split, split_clips
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.esc50 import load_esc50
from coughsure.datasets.loading.manifest import load_manifest

TRAINING = (
    *("coughs", "speech", "covered", "pocket", "home", "words", "babies", "ambience"),
    *("bursts", "readers"),
)
# Their licences allow calibration scores and no more. No setting is ever chosen on them.
CALIBRATION_ONLY = ("nonverbal", "patients", "sneezes")


def load_split(data: Path) -> Split:
    """ESC-50 trains too, beside the sources in `TRAINING`. `life` only trains, and is left out."""
    clips = load_esc50(data / "esc50") + _load(data, TRAINING)
    return split_clips(clips, _load(data, CALIBRATION_ONLY), timed=_load(data, ["timed"]))


def _load(data: Path, sources: Sequence[str]) -> list[Clip]:
    return [clip for name in sources for clip in load_manifest(data / name / "manifest.csv")]
