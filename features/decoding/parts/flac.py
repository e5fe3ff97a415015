"""FLAC: the frames run on, whatever the count of samples in the header."""

from typing import IO

from coughsure.features.decoding.parts.extent import Extent
from coughsure.features.decoding.parts.search import (
    before_filler,
    ending_at,
    last_hit,
    next_header,
    next_recording,
)
from coughsure.features.decoding.sizes import read_at

_MAX_BLOCKS = 1_000
_MAX_FALSE_SYNCS = 10_000
_CHECKSUM_BYTES = 2
_FRAME_OVERHEAD_BYTES = 256


def flac_extent(file: IO[bytes], start: int, size: int) -> Extent:
    first = start + 4
    for _ in range(_MAX_BLOCKS):  # Tags and pictures could hold anything.
        head = read_at(file, first, 4)
        first += 4 + int.from_bytes(head[1:])
        if not head or head[0] & 0x80:
            break
    resume = next_header(file, first, size, b"fLaC")
    end = before_filler(file, min(first, resume), resume, size, _CHECKSUM_BYTES)
    if (last := _last_frame(file, first, end)) is None:
        return Extent(end, resume)
    if (other := next_recording(file, last, end)) < end:
        return Extent(before_filler(file, last, other, size, _CHECKSUM_BYTES), other)
    # The decoder passes in silence over what follows its last frame.
    bound = last + _largest_frame(read_at(file, start + 8, 18))
    return Extent(end, resume) if end <= bound else ending_at(file, bound, size)


def _largest_frame(stream_info: bytes) -> int:
    """One that is not compressed at all."""
    layout = int.from_bytes(stream_info[12:14])
    channels, bits = (layout >> 9 & 7) + 1, (layout >> 4 & 31) + 1
    samples = int.from_bytes(stream_info[2:4]) or 2**16
    return samples * channels * (bits + 1) // 8 + _FRAME_OVERHEAD_BYTES


def _last_frame(file: IO[bytes], first: int, end: int) -> int | None:
    model = read_at(file, first, 16)
    if not _is_frame(model, model):
        return None
    for _ in range(_MAX_FALSE_SYNCS):
        at = last_hit(file, first, end, model[:2])
        if at is None or _is_frame(read_at(file, at, 16), model):
            return at
        end = at
    return None


def _is_frame(head: bytes, model: bytes) -> bool:
    """Whether it has the model's rate and width, and ends in its own checksum."""
    if len(head) < 6 or head[0] != 0xFF or (head[2] ^ model[2]) & 15 or (head[3] ^ model[3]) & 15:
        return False
    number_bytes = max(8 - (head[4] ^ 0xFF).bit_length(), 1)
    extras = {6: 1, 7: 2}.get(head[2] >> 4, 0) + {12: 1, 13: 2, 14: 2}.get(head[2] & 15, 0)
    checksum = 0
    for byte in head[: 5 + number_bytes + extras]:
        checksum ^= byte
        for _ in range(8):
            checksum = checksum << 1 ^ (0x107 if checksum & 0x80 else 0)
    return not checksum
