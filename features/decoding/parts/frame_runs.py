"""Knows a format with no header by its frames, each of which says where the next one starts."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice
from typing import IO

from coughsure.features.decoding.sizes import read_at

MULTIPLEXES = ("mpegts", "mpeg")  # They wrap other frames, and may carry tags among them.

_SYNC = re.compile(rb"(?=\xff[\xe2-\xe5\xf0-\xf5\xf8-\xfd]|\x0b\x77|G[\0-\x7f]|\0\0\x01\xba)")
_RUN_FRAMES = 6  # So many in a row do not come by chance.
_WINDOW_BYTES = 4_096  # A frame starts in any stretch of this size.
_UNBROKEN_BYTES = 1 << 16
_HEAD_BYTES = 14
_KBPS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640)
_LAYER_2_KBPS = (32, *_KBPS[2:15])
_LOW_RATE_KBPS = (8, 16, 24, *_KBPS[:9], 144, 160)


def frames_at(file: IO[bytes], at: int) -> str | None:
    """The format whose run of frames starts just here."""
    kind, length = _frame(head := read_at(file, at, _HEAD_BYTES))
    # A steady tone in PCM repeats whatever looks like a header, and does so within the "frame".
    if not length or head in read_at(file, at + 1, length - 1):
        return None
    return kind if len(list(islice(_frame_ends(file, at), _RUN_FRAMES))) == _RUN_FRAMES else None


def other_frames(file: IO[bytes], start: int, end: int) -> int:
    """Where frames begin that last until `end` and are unlike what is at `start`, or else `end`."""
    for count in range(1, _RUN_FRAMES + 2):  # A run of large frames starts further from the end.
        last = max(end - count * _WINDOW_BYTES, start)
        if kind := _first_run(file, last)[0]:
            break
    if kind in (None, frames_at(file, start)):
        return end
    # Samples are full of false syncs, so reading them all would be slow.
    places = range(last, start - _WINDOW_BYTES // 2, -_WINDOW_BYTES // 2)
    count = bisect_left(places, True, key=lambda at: not _first_run(file, max(at, start), kind)[0])
    first = _first_run(file, max(places[count - 1], start), kind)[1]
    # A container may hold such frames too, but soon breaks their run with headers of its own.
    far = min(first + _UNBROKEN_BYTES, end - _HEAD_BYTES)
    is_unbroken = any(
        at >= far or read_at(file, at, 3) in (b"ID3", b"TAG") for at in _frame_ends(file, first)
    )
    return min(first, end) if is_unbroken else end


def _frame_ends(file: IO[bytes], at: int) -> Iterator[int]:
    """For as long as they are of the first one's format."""
    first = frame = _frame(read_at(file, at, _HEAD_BYTES))
    while frame[1] and frame[0] == first[0]:
        yield (at := at + frame[1])
        frame = _frame(read_at(file, at, _HEAD_BYTES))


def _first_run(file: IO[bytes], start: int, wanted: str | None = None) -> tuple[str | None, int]:
    window = read_at(file, start, _WINDOW_BYTES + _HEAD_BYTES)
    for sync in _SYNC.finditer(window, 0, _WINDOW_BYTES):
        at = sync.start()
        kind = _frame(window[at : at + _HEAD_BYTES])[0]
        if kind and wanted in (None, kind) and frames_at(file, start + at):
            return kind, start + at
    return None, start


def _frame(head: bytes) -> tuple[str | None, int]:
    """Its format and its length, or None and 0."""
    if len(head) < _HEAD_BYTES:
        return None, 0
    if head[0] == 0xFF and head[1] & 0xF6 == 0xF0:
        kind, length = "aac", (int.from_bytes(head[3:6]) >> 5 & 0x1FFF) * (head[2] >> 2 & 15 < 13)
    elif head[0] == 0xFF and head[1] >= 0xE0:
        kind, length = "mp3", _mp3_bytes(head)
    elif head.startswith(b"\x0b\x77"):
        kind, length = "ac3", _ac3_bytes(head)
    elif head.startswith(b"\0\0\1\xba"):
        kind, length = "mpeg", 14 + (head[13] & 7) if head[4] >> 6 == 1 else 12
    elif head.startswith(b"\0\0\1") and head[3] > 0xBA:
        kind, length = "mpeg", 6 + int.from_bytes(head[4:6])
    else:
        kind, length = "mpegts", 188 * bool(head[0] == 0x47 and head[1] < 0x80 and head[3] & 0x30)
    return (kind, length) if length > 7 else (None, 0)


def _mp3_bytes(head: bytes) -> int:
    version, layer = head[1] >> 3 & 3, 4 - (head[1] >> 1 & 3)
    bit_rate, rate = head[2] >> 4, head[2] >> 2 & 3
    if version == 1 or layer not in (2, 3) or not 0 < bit_rate < 15 or rate == 3:
        return 0
    table = _LOW_RATE_KBPS if version < 3 else _LAYER_2_KBPS if layer == 2 else _KBPS
    samples = 576 if layer == 3 and version < 3 else 1_152
    rate_hz = (44_100, 48_000, 32_000)[rate] // {3: 1, 2: 2, 0: 4}[version]
    return samples * 125 * table[bit_rate - 1] // rate_hz + (head[2] >> 1 & 1)


def _ac3_bytes(head: bytes) -> int:
    version, rate, size = head[5] >> 3, head[4] >> 6, head[4] & 63
    if version == 16:
        return 2 * (int.from_bytes(head[2:4]) & 0x7FF) + 2
    if version > 10 or rate == 3 or size // 2 >= len(_KBPS):
        return 0
    words = 96_000 * _KBPS[size // 2] // (48_000, 44_100, 32_000)[rate]
    return 2 * (words + (size & 1 if rate == 1 else 0))
