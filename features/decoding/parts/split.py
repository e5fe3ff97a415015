"""Splits a file into the recordings that it holds, by the rules of each one's format."""

import io
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple, cast

from coughsure.features.decoding.parts import framed
from coughsure.features.decoding.parts.chunked import SIGNATURES, chunked_extent
from coughsure.features.decoding.parts.extent import Extent, View
from coughsure.features.decoding.parts.flac import flac_extent
from coughsure.features.decoding.parts.frame_runs import MULTIPLEXES, frames_at
from coughsure.features.decoding.parts.matroska import EBML, matroska_extent
from coughsure.features.decoding.parts.mp4 import mp4_extent
from coughsure.features.decoding.parts.search import after_filler, before_zeros, is_header
from coughsure.features.decoding.sizes import read_at

_Rule = Callable[[IO[bytes], int, int], Extent]
_RULES: dict[bytes, _Rule] = dict.fromkeys(SIGNATURES, chunked_extent) | {
    EBML: matroska_extent,
    b"OggS": framed.ogg_extent,
    b"fLaC": flac_extent,
    b"wvpk": framed.wavpack_extent,
    b"#!AM": framed.amr_extent,
}
# Opening a part has its cost, however small the part is.
_FEW_PARTS, _MAX_PARTS, _MIN_MEAN_BYTES = 1_000, 100_000, 4_096
_MAX_CLOSING_BYTES, _OWN_ZEROS = 4 << 20, 64


class Part(NamedTuple):
    """One recording. `file` holds it alone, with true sizes in its header."""

    file: IO[bytes]
    start: int
    extent: Extent
    is_last: bool
    is_bare: bool  # Frames with no header, which do not say how much of them is padding.


def parts_of(file: IO[bytes]) -> Iterator[Part]:
    """At least one part. A file in no known format is one, for the decoder to judge."""
    start, size = 0, file.seek(0, io.SEEK_END)
    for left in reversed(range(min(_MAX_PARTS, _FEW_PARTS + size // _MIN_MEAN_BYTES))):
        rule = _rule(file, start, size)
        extent = rule(file, start, size) if rule else Extent(size, size)
        is_last = not start < extent.resume < size
        if not (left or is_last):
            extent, is_last = extent._replace(has_unread=True), True
        view = cast(IO[bytes], View(file, start, extent.end, extent.patches))
        yield Part(view, start, extent, is_last, rule is framed.bare_extent)
        if is_last:
            return
        start = extent.resume


def with_closing_tags(file: IO[bytes], part: Part) -> IO[bytes] | None:
    """`part.file` and the tags that follow its sound. None if nothing does."""
    end, resume = part.extent.end, part.extent.resume
    # FFmpeg would take reserved zeros for empty chunks, and read them one by one.
    last = before_zeros(file, end, min(resume, end + _MAX_CLOSING_BYTES))
    view = View(file, part.start, min(last + _OWN_ZEROS, resume), part.extent.patches)
    return cast(IO[bytes], view) if last > end else None


def _rule(file: IO[bytes], start: int, size: int) -> _Rule | None:
    if not is_header(file, start):
        if not (kind := frames_at(file, after_filler(file, start, size))):
            return None
        return framed.plain_extent if kind in MULTIPLEXES else framed.bare_extent
    head = read_at(file, start, 12)
    if head[4:8] == b"ftyp":
        return mp4_extent
    if head[8:] == b"AVI ":
        return framed.plain_extent
    return _RULES.get(head[:4], framed.plain_extent)
