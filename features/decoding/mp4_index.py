"""Mends an MP4 or M4A file that lacks the end of its index, which recorders write last.

Nothing is written: the file is read through a view that holds the mended index.
"""

import io
import struct
from collections.abc import Iterator
from typing import IO, cast

from coughsure.features.decoding.sizes import read_at

_PARENTS = {b"moov", b"trak", b"mdia", b"minf", b"stbl"}
# Where each table keeps its number of rows, and the size of a row.
_TABLES = {b"stsc": (4, 12), b"stsz": (8, 4), b"stco": (4, 4), b"co64": (4, 8)}
_MAX_BOXES = 1_000
_MAX_DEPTH = 5
_MAX_INDEX_BYTES = 64_000_000  # A day of AAC at 48 kHz takes 16 MB.
_MAX_UNINDEXED_BYTES = 1_000_000  # These are decoded in one piece.


class _WithEnd:
    """A file up to `start`, and then other bytes."""

    def __init__(self, file: IO[bytes], start: int, end: bytes) -> None:
        self._file, self._start, self._end, self._position = file, start, end, 0

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._start + len(self._end))[whence]
        if position < 0:
            return -1
        self._position = position
        return position

    def read(self, count: int) -> bytes:
        first, last = self._position - self._start, self._position - self._start + count
        data = read_at(self._file, self._position, min(count, -first)) if first < 0 else b""
        data += self._end[max(0, first) : max(0, last)]
        self._position += len(data)
        return data


def with_mended_index(file: IO[bytes]) -> IO[bytes] | None:
    """None unless the file is an MP4 that ends inside an index which follows its sound."""
    size, media = file.seek(0, io.SEEK_END), None
    if read_at(file, 4, 4) != b"ftyp":
        return None
    for kind, start, body, end in _boxes(file, size):
        if kind == b"mdat":
            media = range(body, end)
        elif kind == b"moov" and media and end > size and size - body <= _MAX_INDEX_BYTES:
            index = read_at(file, body, size - body)
            # Only with a single track is it known where the sound lies, without the table.
            mended = _mend(kind, index, media if index.count(b"tkhd") == 1 else None, 0)
            return cast(IO[bytes], _WithEnd(file, start, mended))
    return None


def _boxes(file: IO[bytes], size: int) -> Iterator[tuple[bytes, int, int, int]]:
    """Each box's kind, and where it starts, its body starts, and it says that it ends."""
    start = 0
    for _ in range(_MAX_BOXES):
        if start + 8 > size:
            return
        header = read_at(file, start, 16)
        length, body = int.from_bytes(header[:4]), start + 8
        if length == 1:
            length, body = int.from_bytes(header[8:]), start + 16
        if start + length < body:
            return
        yield header[4:8], start, body, start + length
        start += length


def _box(kind: bytes, body: bytes) -> bytes:
    return (8 + len(body)).to_bytes(4) + kind + body


def _mend(kind: bytes, body: bytes, media: range | None, depth: int) -> bytes:
    """A box that was cut: a parent keeps its children, a table its whole rows, and others go."""
    if kind in _TABLES:
        at, width = _TABLES[kind]
        if (rows := (len(body) - at - 4) // width) <= 0:
            return b""
        return _box(kind, body[:at] + rows.to_bytes(4) + body[at + 4 :][: rows * width])
    if kind not in _PARENTS or depth >= _MAX_DEPTH:
        return b""
    children = [
        body[start:end] if end <= len(body) else _mend(child, body[inner:], media, depth + 1)
        for child, start, inner, end in _boxes(io.BytesIO(body), len(body))
    ]
    if kind == b"stbl" and media:
        children = _as_one_chunk({child[4:8]: child for child in children}, media)
    if kind == b"trak" and b"stsz" not in body[:-20]:
        # An edit drops the first frame, which with no sizes left is all the sound.
        children = [child for child in children if child[4:8] != b"edts"]
    return _box(kind, b"".join(children))


def _as_one_chunk(tables: dict[bytes, bytes], media: range) -> list[bytes]:
    """Tables that read the frames back to back, if those that place them are lost."""
    sizes = tables.get(b"stsz", bytes(20))[20:]
    if tables.keys() & {b"stco", b"co64"} or any(tables.get(b"stsz", b"")[12:16]):
        return list(tables.values())
    sizes = sizes[: len(sizes) // 4 * 4]
    # The decoder finds the frames in what is left, as long as it ends with a whole one.
    rest = len(media) - sum(size for (size,) in struct.iter_unpack(">I", sizes))
    if 0 < rest <= _MAX_UNINDEXED_BYTES:
        sizes += rest.to_bytes(4)
    count = len(sizes) // 4
    tables[b"stsz"] = _box(b"stsz", struct.pack(">8xI", count) + sizes)
    tables[b"stsc"] = _box(b"stsc", struct.pack(">4x4I", 1, 1, count, 1))
    tables[b"co64"] = _box(b"co64", struct.pack(">4xIQ", 1, media.start))
    return list(tables.values())
