"""WebM and Matroska: a recording runs on while elements follow, whatever its segment's size."""

from typing import IO

from coughsure.features.decoding.parts.extent import Extent
from coughsure.features.decoding.parts.search import (
    ending_at,
    hits,
    is_header,
    last_hit,
    next_header,
)
from coughsure.features.decoding.sizes import read_at

EBML, _SEGMENT, _CLUSTER = b"\x1aE\xdf\xa3", b"\x18S\x80g", b"\x1fC\xb6u"
_IN_CLUSTER = {bytes([name]) for name in b"\xe7\xa3\xa0\xa7\xab"}
_OTHERS = "114d9b74 1549a966 1654ae6b 1c53bb6b 1941a469 1043a770 1254c367 ec bf"
_NAMES = {EBML, _SEGMENT, _CLUSTER, *_IN_CLUSTER, *map(bytes.fromhex, _OTHERS.split())}
_MAX_PATCHES = 100


def matroska_extent(file: IO[bytes], start: int, size: int) -> Extent:
    at = last = start
    patches: list[tuple[int, bytes]] = []
    segment = cluster = None  # Each one's size field and stated end, while it has one.
    has_skipped = False
    while at < size:
        name, body, end = _element(file, at)
        if name == EBML and at > start:
            break
        if name in _IN_CLUSTER and cluster and (end or size) <= size:
            patches += [_unknown(*cluster)] if len(patches) < _MAX_PATCHES else []
            cluster = None
        if name == _SEGMENT:
            segment = (at + 4, body, end) if end else None
            last, at = at, body
        elif name == _CLUSTER and end is None:
            cluster, last, at = None, at, body
            if not has_skipped:  # A live recording's millions of blocks are slow to walk.
                has_skipped = True
                found = last_hit(file, at, next_header(file, at, size, EBML), _CLUSTER)
                at = found if found and _is_cluster(file, found) else at
        elif name in _NAMES and end and end <= size:
            cluster = (at + 4, body) if name == _CLUSTER else None
            last, at = at, end
        else:
            is_cut = name in _NAMES and len(name) > 1
            found = _landmark(file, (at if is_cut else last) + 1, size)
            if found < size and not is_header(file, found):
                cluster, last, at = None, found, found  # The demuxer finds it too.
                continue
            at = found if is_cut or found < at else at
            break
    if segment and segment[2] < at:
        patches.append(_unknown(*segment[:2]))
    return ending_at(file, at, size, tuple(patches))


def _element(file: IO[bytes], at: int) -> tuple[bytes, int, int | None]:
    """Its name, where its body starts, and where it ends if it says."""
    head = read_at(file, at, 12).ljust(18, b"\0")
    name = head[: 9 - head[0].bit_length()]
    if (width := 9 - head[len(name)].bit_length()) > 8:
        # A size of all zeros was reserved and never filled in.
        return (name, at + 12, at + 12) if name == _SEGMENT else (b"", at, None)
    unknown, body = (1 << 7 * width) - 1, at + len(name) + width
    length = int.from_bytes(head[len(name) :][:width]) & unknown
    return name, body, None if length == unknown else body + length


def _unknown(field: int, body: int) -> tuple[int, bytes]:
    return field, ((2 << 7 * (body - field)) - 1).to_bytes(body - field)


def _is_cluster(file: IO[bytes], at: int) -> bool:
    name, body, _ = _element(file, at)
    return name == _CLUSTER and read_at(file, body, 1) in (b"\xe7", b"\xbf")


def _landmark(file: IO[bytes], start: int, size: int) -> int:
    """The next cluster or recording, or `size`."""
    found = hits(file, start, size, _CLUSTER, EBML)
    return next((at for at in found if _is_cluster(file, at) or is_header(file, at)), size)
