"""A few seconds from anywhere in a long recording."""

from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from itertools import chain
from typing import IO, BinaryIO, cast

import numpy as np

from coughsure.features.decoding.audio import stream_from, stream_timed
from coughsure.features.decoding.recording_file import opened_sound
from coughsure.features.decoding.sensor_logger.logger_pauses import Pause, find_pauses
from coughsure.features.samples import SAMPLE_RATE, Samples
from coughsure.features.support.errors import AudioError

_RUN_UP_S = 1.0  # A lossy decoder needs the frames before the first that is wanted.
CLEARANCE_S = 2 * _RUN_UP_S  # A seek lands a little early.


def read_excerpt(
    file: BinaryIO, start_s: float, end_s: float, *, is_intact: bool, is_unbroken: bool = False
) -> Samples:
    """On the clock of `stream_timed`, which past damage a seek keeps only by timestamps.

    `is_intact` says that no damage comes before `end_s`, and `is_unbroken` that none lies in the
    excerpt or in the `CLEARANCE_S` before it. Otherwise the file is decoded from its start.
    """
    if start_s > _RUN_UP_S and (is_intact or (is_unbroken and _has_timestamps(file))):
        with suppress(AudioError), closing(stream_from(file, start_s - _RUN_UP_S)) as timed:
            first_s, first = next(timed, (np.inf, np.zeros(0, np.float32)))
            if first_s <= start_s:
                blocks = chain([first], (block for _, block in timed))
                return cut(blocks, start_s - first_s, end_s - first_s)
        file.seek(0)
    with closing(stream_timed(file, lambda _: None)) as whole:
        return cut(whole, start_s, end_s)


def read_recording_excerpt(
    file: IO[bytes],
    start_s: float,
    end_s: float,
    *,
    is_intact: bool,
    is_unbroken: bool = False,
    scored_s: float | None = None,
) -> Samples:
    """As `read_excerpt`, but of a zip too, and on the clock of `stream_recording`.

    `scored_s` is the length that it had when its sounds were timed. An earlier release left the
    pauses out of both.
    """
    with opened_sound(file) as sound:
        pauses = find_pauses(file, sound)
        placed = pauses.placed
        paused_s = sum(pause.length_s for pause in placed)
        if scored_s and pauses.sound_s and scored_s < pauses.sound_s + paused_s / 2:
            placed = ()
        excerpt = cut([], start_s, end_s)
        for from_s, to_s, late_s in _stretches(placed):
            first_s, last_s = max(start_s, from_s), min(end_s, to_s)
            if first_s < last_s:
                sound.seek(0)
                part = read_excerpt(
                    cast(BinaryIO, sound),
                    first_s - late_s,
                    last_s - late_s,
                    is_intact=is_intact,
                    is_unbroken=is_unbroken,
                )
                place = excerpt[round((first_s - start_s) * SAMPLE_RATE) :][: len(part)]
                place[:] = part[: len(place)]
        return excerpt


def _stretches(pauses: Iterable[Pause]) -> Iterator[tuple[float, float, float]]:
    """The true start and end of the sound between pauses, and how much later that is."""
    from_s, late_s = -np.inf, 0.0
    for at_s, length_s in pauses:
        yield from_s, at_s + late_s, late_s
        late_s += length_s
        from_s = at_s + late_s
    yield from_s, np.inf, late_s


def _has_timestamps(file: BinaryIO) -> bool:
    """Whether it is MP4 or Matroska."""
    head = file.read(8)
    file.seek(0)
    return head[4:] == b"ftyp" or head[:4] == b"\x1a\x45\xdf\xa3"


def cut(blocks: Iterable[Samples], start_s: float, end_s: float) -> Samples:
    """Silence stands for any time before the first block or after the last."""
    excerpt = np.zeros(round((end_s - start_s) * SAMPLE_RATE), np.float32)
    at = -round(start_s * SAMPLE_RATE)
    for block in blocks:
        part = block[max(-at, 0) : max(len(excerpt) - at, 0)]
        excerpt[max(at, 0) :][: len(part)] = part
        at += len(block)
        if at >= len(excerpt):
            break
    return excerpt
