"""Tells a muted microphone's clip from a heard one, with no decoder."""

import struct
from collections.abc import Iterator
from itertools import accumulate, pairwise

_WAV_HEADER_BYTES = 44
_SAMPLE_SIZES = (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsz")
# Of ISO/IEC 14496-3: two kinds of element, and the window sequence with a layout of its own.
_SINGLE_CHANNEL, _FILL, _EIGHT_SHORT = 0, 6, 2


def is_silent(clip: bytes) -> bool:
    """Whether a 16-bit WAV file or mono AAC in MP4 holds only zeros. Anything else does not."""
    if clip.startswith(b"RIFF"):
        return not clip[_WAV_HEADER_BYTES:].strip(b"\0")
    try:
        return all(map(_has_no_spectrum, _aac_frames(clip)))
    except (ValueError, struct.error):
        return False


def _aac_frames(mp4: bytes) -> Iterator[bytes]:
    """With one track, the frames lie end to end."""
    table, frames = _box(mp4, *_SAMPLE_SIZES), _box(mp4, b"mdat")
    size, count = struct.unpack_from(">II", table, 4)
    if count > len(frames):
        raise ValueError(count)
    sizes = [size] * count if size else struct.unpack_from(f">{count}I", table, 12)
    return (frames[start:end] for start, end in pairwise(accumulate(sizes, initial=0)))


def _box(content: bytes, name: bytes, *inner: bytes) -> bytes:
    start = 0
    while True:
        size, found = struct.unpack_from(">I4s", content, start)
        header = 16 if size == 1 else 8
        if size == 1:
            (size,) = struct.unpack_from(">Q", content, start + 8)
        size = size or len(content) - start
        if found == name:
            box = content[start + header : start + size]
            return _box(box, *inner) if inner else box
        start = min(start + size, len(content))


def _has_no_spectrum(frame: bytes) -> bool:
    """A frame's size says nothing, since Android pads to a constant rate. Its codebooks do."""
    bits, left = int.from_bytes(frame), 8 * len(frame)

    def take(count: int) -> int:
        nonlocal left
        left -= count
        return (bits >> left) & ((1 << count) - 1)  # past the end, a ValueError

    while (element := take(3)) == _FILL:
        length = take(4)
        take(8 * (length + take(8) - 1 if length == 15 else length))
    if element != _SINGLE_CHANNEL:
        return False
    take(4 + 8 + 1)  # the element's tag, the gain and a reserved bit
    if take(3) >> 1 == _EIGHT_SHORT:
        bands, groups, width = take(4), 8 - take(7).bit_count(), 3
    else:
        bands, groups, width = take(7) >> 1, 1, 5
    left_to_cover, escape = bands * groups, (1 << width) - 1
    while left_to_cover > 0:
        if take(4):  # codebook 0 alone stands for zeros
            return False
        while (length := take(width)) == escape:
            left_to_cover -= escape
        left_to_cover -= length
    return True
