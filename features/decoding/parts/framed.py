"""Formats that are a run of frames or pages, which goes on until the next header."""

from typing import IO

from coughsure.features.decoding.parts.extent import Extent
from coughsure.features.decoding.parts.search import (
    HEADER_NEEDLES,
    after_filler,
    before_filler,
    before_tags,
    ending_at,
    frames_before,
    header_of,
    hits,
    is_header,
    last_hit,
    next_header,
    next_recording,
    starts_recording,
    tag_size,
)
from coughsure.features.decoding.sizes import read_at

_OGG_PAGE, _OGG_FIRST_PAGE = b"OggS\0", b"OggS\0\2"
_MAX_FRAME_BYTES = 2_048  # A frame can end in this many zeros of its own.
_WAVPACK_FIRST_CHANNELS = 1 << 11


def plain_extent(file: IO[bytes], start: int, size: int) -> Extent:
    """ASF, AVI, FLV and MPEG's multiplexes."""
    resume = next_recording(file, start, size)
    return Extent(before_tags(file, start, resume, size), resume)


def amr_extent(file: IO[bytes], start: int, size: int) -> Extent:
    resume = next_recording(file, start, size)
    return Extent(before_filler(file, start, resume, size, 64), resume)


def bare_extent(file: IO[bytes], start: int, size: int) -> Extent:
    """MP3, ADTS and AC-3 have no header. A join needs finding only at tags or another format."""
    first = after_filler(file, start, size)
    end, resume = _tags_or_header(file, first, size)
    if (other := frames_before(file, first, end, end)) < end:
        return Extent(before_tags(file, first, other, size), other)
    if end == resume:
        end = before_filler(file, first, end, size, _MAX_FRAME_BYTES)
    return Extent(end, resume)


def _tags_or_header(file: IO[bytes], first: int, size: int) -> tuple[int, int]:
    """Where they end the frames, and where the next recording starts."""
    for hit in hits(file, first, size, b"ID3", b"TAG", *HEADER_NEEDLES):
        if (header := header_of(file, hit)) and header > first:
            return header, header
        at = hit - 3 if read_at(file, max(hit - 3, 0), 8) == b"APETAGEX" else hit
        if tag_size(file, at):
            resume = after_filler(file, at, size)
            if resume == size or starts_recording(file, resume):
                return at, resume
    return size, size


def ogg_extent(file: IO[bytes], start: int, size: int) -> Extent:
    at = start
    while read_at(file, at, 6) == _OGG_FIRST_PAGE:  # Each track has one.
        at = _page_end(file, at)
    resume = next_header(file, at, size, _OGG_FIRST_PAGE)
    end = _page_end(file, last_hit(file, start, resume, _OGG_PAGE) or start)
    return ending_at(file, end, size) if end < resume else Extent(resume, resume)


def wavpack_extent(file: IO[bytes], start: int, size: int) -> Extent:
    at = last = start
    has_sound = False
    while at < size:
        if len(head := read_at(file, at, 32)) < 32 or not head.startswith(b"wvpk"):
            if (found := next_header(file, last + 4, size, b"wvpk")) == size:
                break
            last = at = found
            continue
        length, _, _, index, count, flags = (
            int.from_bytes(head[field : field + 4], "little") for field in range(4, 28, 4)
        )
        if has_sound and count and not index and flags & _WAVPACK_FIRST_CHANNELS:
            return Extent(before_tags(file, start, at, size), at)
        has_sound |= count > 0
        last, at = at, at + 8 + length
        if (following := after_filler(file, at, size)) > at and is_header(file, following):
            return Extent(at, following)
    return ending_at(file, min(at, size), size)


def _page_end(file: IO[bytes], at: int) -> int:
    head = read_at(file, at, 27 + 255)
    count = sum(head[26:27])
    return at + 27 + count + sum(head[27 : 27 + count])
