"""Finds real recordings for the demo, and tells whether the shipped model may have met them."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from coughsure.cp_service.demo.scene import HELD_OUT_FOLD, find_esc50
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.esc50 import DOWNLOAD_FOLDER, load_esc50
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.loading.records import DatasetError

_MANIFEST = "manifest.csv"


def find_recordings(data: Path | None) -> list[Clip]:
    """ESC-50's held-out fold or the manifests' clips in `data`, or else a downloaded ESC-50's."""
    return (data and _recordings_in(data)) or _recordings_in(DOWNLOAD_FOLDER)


def acquaintance(clips: Iterable[Clip], provenance: Mapping[str, Any]) -> str:
    """Where the clips are from, and what a model's record of its sources says of them."""
    clips = list(clips)
    if all(c.fold == HELD_OUT_FOLD and c.source in provenance["held_out"] for c in clips):
        return (
            f"ESC-50 fold {HELD_OUT_FOLD}, on which the model was neither trained nor calibrated."
        )
    sources = sorted({clip.source for clip in clips})
    trained = [name for name in sources if name in provenance["training"]]
    calibrated = [n for n in sources if n in provenance["calibration"] and n not in trained]
    unknown = [name for name in sources if name not in (*trained, *calibrated)]
    text = f"{', '.join(sources)}."
    for verb, names in (("trained", trained), ("calibrated", calibrated)):
        if names:
            text += f" The model was {verb} on {', '.join(names)}, so it may have met these clips."
    if unknown:
        text += (
            f" The model has no source named {' or '.join(unknown)}. Unless a folder was "
            "renamed, it never met those clips, and its promise may not hold for them."
        )
    return text


def _recordings_in(folder: Path) -> list[Clip]:
    manifests = [*folder.glob(_MANIFEST), *sorted(folder.glob(f"*/{_MANIFEST}"))]
    if esc50 := find_esc50(folder):
        try:
            return [clip for clip in load_esc50(esc50) if clip.fold == HELD_OUT_FOLD]
        except DatasetError:
            if not manifests:
                raise
    return [clip for manifest in manifests for clip in load_manifest(manifest)]
