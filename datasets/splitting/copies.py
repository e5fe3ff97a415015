"""One clip under several names. Counted each time, it would stand for people who are not there."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.records import DatasetError
from coughsure.datasets.splitting.likeness import MAX_PADDING, is_same, outline
from coughsure.features.decoding.audio import load_audio
from coughsure.features.samples import Floats, Samples
from coughsure.features.support.errors import AudioError

_NEAR_BELS = 0.2
_MOST_COMPARED = 3


def distinct_clips(
    clips: Sequence[Clip], spell: Callable[[str], str] = str
) -> tuple[list[Clip], str | None]:
    """The first of each sound, and what to say of the rest. Labels must be spelt alike."""
    paths = [clip.path for clip in clips]
    originals = find_originals(paths)
    for clip, first in zip(clips, (clips[index] for index in originals), strict=True):
        if spell(clip.label) != spell(first.label):
            raise DatasetError(
                f"{first.path} ({first.label}) and {clip.path} ({clip.label}) are the same sound "
                "with different labels: correct one, or leave it out"
            )
    return [clips[index] for index in sorted(set(originals))], copies_note(paths, originals)


def distinct_across(*lists: Sequence[Clip]) -> tuple[list[list[Clip]], str | None]:
    """As `distinct_clips`. A sound stays only in the first list that has it."""
    distinct, note = distinct_clips([clip for clips in lists for clip in clips])
    kept = set(map(id, distinct))
    return [[clip for clip in clips if id(clip) in kept] for clips in lists], note


def find_originals(
    paths: Sequence[Path], read: Callable[[Path], bytes] = Path.read_bytes
) -> list[int]:
    """For each file, the index of the first that holds its sound. `read` gives a file's content."""
    by_content: dict[bytes, int] = {}
    heard, originals = _Heard(paths, read), []
    for index, path in enumerate(paths):
        try:
            content = read(path)
            digest = hashlib.sha256(content).digest()
            if digest not in by_content:
                by_content[digest] = heard.original_of(index, load_audio(content))
            originals.append(by_content[digest])
        except (AudioError, OSError):  # whatever reads the file next will say why
            originals.append(index)
    return originals


def distinct_sounds(sounds: Iterable[Samples]) -> Iterator[Samples]:
    """The first of each, among a few that fit in memory."""
    kept: list[Samples] = []
    for samples in sounds:
        as_long = (other for other in kept if abs(len(other) - len(samples)) <= MAX_PADDING)
        if not any(is_same(samples, other) for other in as_long):
            kept.append(samples)
            yield samples


def copies_note(paths: Sequence[Path], originals: Sequence[int]) -> str | None:
    copies = [index for index, original in enumerate(originals) if original != index]
    if not copies:
        return None
    copy, original = paths[copies[0]], paths[originals[copies[0]]]
    example = "is listed again" if copy == original else f"is the same sound as {original}"
    counts = f"{len(copies):,} of the {len(paths):,} clips"
    return f"copies count once, so {counts} are left out: {copy} {example}"


class _Heard:
    """Keeps only an outline of each clip, and decodes again the few that a new one resembles."""

    def __init__(self, paths: Sequence[Path], read: Callable[[Path], bytes]) -> None:
        self._paths, self._read = paths, read
        self._lengths = np.full(len(paths), -np.inf)
        self._outlines: dict[int, Floats] = {}

    def original_of(self, index: int, samples: Samples) -> int:
        own = outline(samples)
        if as_long := np.flatnonzero(np.abs(self._lengths - len(samples)) <= MAX_PADDING).tolist():
            distances = (np.array([self._outlines[other] for other in as_long]) - own).std(axis=1)
            for near in np.argsort(distances)[:_MOST_COMPARED]:
                if distances[near] > _NEAR_BELS:
                    break
                if is_same(samples, load_audio(self._read(self._paths[as_long[near]]))):
                    return int(as_long[near])
        self._lengths[index], self._outlines[index] = len(samples), own
        return index
