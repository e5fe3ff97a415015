"""MP4, M4A and 3GP, plain or fragmented: a recording is the boxes from one `ftyp` to the next."""

import re
from typing import IO

import numpy as np

from coughsure.features.decoding.parts.extent import Extent
from coughsure.features.decoding.parts.search import (
    after_zeros,
    before_zeros,
    ending_at,
    hits,
    is_header,
)
from coughsure.features.decoding.sizes import read_at

_KNOWN = re.compile(rb"ftyp|moov|mdat|moof|mfra|free|skip|wide|uuid|meta|udta|sidx|styp")
_NAME = re.compile(rb"[\w ]{4}")
_LANDMARK = re.compile(rb"....(?:moov\0\0..(?:mvhd|iods|trak)|moof\0\0\0\x10mfhd)", re.S)
_MAX_PATCHES = 100
_MAX_INDEX_BYTES = 64_000_000
_MAX_UNINDEXED_BYTES, _MAX_UNINDEXED_SHARE = 4_096, 0.001


def mp4_extent(file: IO[bytes], start: int, size: int) -> Extent:
    at = last = start
    patches: list[tuple[int, bytes]] = []
    index = media = range(0)
    is_fragmented = False
    while at < size and (at == start or not is_header(file, at)):
        kind, body, end = _box(file, at)
        if body <= end <= size and _NAME.match(kind):
            index = range(body, end) if kind == b"moov" else index
            media = range(body, end) if kind == b"mdat" else media
            is_fragmented |= kind == b"moof"
            last, at = at, end
            continue
        # This box or the one before it has a wrong size, or the boxes have ended.
        is_open = bool(_KNOWN.match(kind))
        last = at if is_open else last
        kind, body, end = _box(file, last)
        found = _landmark(file, body, size)
        if found < size and not is_header(file, found):
            if kind == b"mdat" and not is_fragmented:
                patches += _true_size(last, body, found)
                media = range(body, found)
            last = at = found
            continue
        if is_open or found < at:
            at = found
        elif kind == b"mdat" and (indexed := _indexed_bytes(file, index)) != len(media):
            at = found if indexed is None else min(max(at, body + indexed), found)
        if kind == b"mdat" and end <= at:
            media = range(body, at)
            patches += _true_size(last, body, at) if end != at else []
        break
    extent = ending_at(file, at, size, tuple(patches[:_MAX_PATCHES]))
    if not is_fragmented and _has_unindexed(file, index, media):
        return extent._replace(has_unread=True)
    return extent


def _box(file: IO[bytes], at: int) -> tuple[bytes, int, int]:
    """Its kind, where its body starts, and where it says that it ends."""
    head = read_at(file, at, 16)
    if (length := int.from_bytes(head[:4])) == 1:
        return head[4:8], at + 16, at + int.from_bytes(head[8:])
    return head[4:8], at + 8, at + length


def _true_size(at: int, body: int, end: int) -> list[tuple[int, bytes]]:
    if body - at == 16:
        return [(at + 8, (end - at).to_bytes(8))]
    return [(at, (end - at).to_bytes(4))] if end - at < 2**32 else []


def _landmark(file: IO[bytes], start: int, size: int) -> int:
    """The next index, fragment or recording, or `size`."""
    for name in hits(file, start + 4, size, b"moo", b"ftyp"):
        if is_header(file, name - 4) or _LANDMARK.match(read_at(file, name - 4, 16)):
            return name - 4
    return size


def _indexed_bytes(file: IO[bytes], index: range) -> int | None:
    """How much sound the index lists, if it has one track and gives each frame's size."""
    if not index or len(index) > _MAX_INDEX_BYTES:
        return None
    tables = list(hits(file, index.start, index.stop, b"stsz\0\0\0\0"))
    if len(tables) != 1 or any((head := read_at(file, tables[0] + 8, 8))[:4]):
        return None
    rows = read_at(file, tables[0] + 16, min(4 * int.from_bytes(head[4:]), len(index)))
    return int(np.frombuffer(rows, ">u4", len(rows) // 4).sum(dtype=np.int64)) or None


def _has_unindexed(file: IO[bytes], index: range, media: range) -> bool:
    """A recorder that was stopped between two updates of its index leaves such sound."""
    if (indexed := _indexed_bytes(file, index)) is None:
        return False
    slack = max(_MAX_UNINDEXED_BYTES, _MAX_UNINDEXED_SHARE * indexed)
    if len(media) - indexed <= slack:
        return False
    used = before_zeros(file, media.start, media.stop) - after_zeros(file, media.start)
    return used - indexed > slack
