"""Searches a file of any size for headers, tags and padding, a piece at a time."""

import re
from collections.abc import Iterator
from functools import cache
from typing import IO

import numpy as np
from numpy.typing import NDArray

from coughsure.features.decoding.parts.extent import Extent, Patches
from coughsure.features.decoding.parts.frame_runs import frames_at, other_frames
from coughsure.features.decoding.sizes import id3_size, read_at

# Each is too long to turn up by chance, even in gigabytes of samples.
_HEADER = re.compile(
    rb"(?:RIF[FX]|RF64|BW64)....(?:WAVE|AVI )[ -~]{4}"
    rb"|riff\x2e\x91\xcf\x11\xa5\xd6\x28\xdb"
    rb"|FORM....AIF[FC]"
    rb"|caff\0\x01\0\0desc"
    rb"|\.snd\0\0......\0\0\0[\x01-\x1b]\0...\0\0\0"
    rb"|fLaC[\0\x80]\0\0\x22"
    rb"|OggS\0\x02\0{8}"
    rb"|\0\0\0.ftyp[ -~]{4}"
    rb"|\x1aE\xdf\xa3.{1,40}\x42\x82.{1,8}(?:webm|matroska)"
    rb"|wvpk...\0[\x02-\x10]\x04"
    rb"|#!AMR(?:-WB)?\n"
    rb"|\x30\x26\xb2\x75\x8e\x66\xcf\x11\xa6\xd9"
    rb"|FLV\x01.\0\0\0\x09",
    re.S,
)
HEADER_NEEDLES = (
    *b"RIFF RIFX RF64 BW64 riff FORM caff .snd fLaC OggS ftyp wvpk #!AMR".split(),
    *(b"\x1aE\xdf\xa3", b"\x30\x26\xb2\x75", b"FLV\x01"),
)
_ID3V2 = re.compile(rb"ID3[\x02-\x04]\0.[\0-\x7f]{4}", re.S)
_ID3V1 = re.compile(rb"TAG[^\x01-\x08\x0e-\x1f]{94}.{31}", re.S)
_APE = b"APETAGEX"
_PIECE = 1 << 18
_MAX_TAG_BYTES = 1 << 24
_MAX_TAGS = 100
_FEW_NEEDLES = 2
_ERASED = b"\xff" * 64
_MIN_SOUND_BYTES = 256  # Fewer hold no sound worth a warning.


def hits(file: IO[bytes], start: int, end: int, *needles: bytes) -> Iterator[int]:
    """Each place where one of the needles starts, in order."""
    overlap = max(map(len, needles))
    for first in range(start, end, _PIECE):
        found = _places(read_at(file, first, min(_PIECE, end - first) + overlap), needles)
        yield from (first + at for at in found if at < min(_PIECE, end - first))


def _places(piece: bytes, needles: tuple[bytes, ...]) -> list[int]:
    if len(needles) > _FEW_NEEDLES:  # One pass for them all, by two bytes at a time.
        pairs = np.frombuffer(piece, "<u2", len(piece) // 2)
        likely = (2 * np.flatnonzero(_opening_pairs(needles).take(pairs))).tolist()
        places = (at for even in likely for at in (even - 1, even))
        return [at for at in places if at >= 0 and piece.startswith(needles, at)]
    found = []
    for needle in needles:
        at = -1
        while (at := piece.find(needle, at + 1)) >= 0:
            found.append(at)
    return sorted(found)


@cache
def _opening_pairs(needles: tuple[bytes, ...]) -> NDArray[np.bool_]:
    """A needle's first or second byte lies at an even place."""
    table = np.zeros(1 << 16, bool)
    table[[int.from_bytes(own[at : at + 2], "little") for own in needles for at in (0, 1)]] = True
    return table


def last_hit(file: IO[bytes], start: int, end: int, needle: bytes) -> int | None:
    for last in range(end, start, -_PIECE):
        first = max(start, last - _PIECE - len(needle))
        if (at := read_at(file, first, last - first).rfind(needle)) >= 0:
            return first + at
    return None


def is_header(file: IO[bytes], at: int) -> bool:
    # The short read settles a WAV, whose first samples the agent must not read unasked.
    return any(_HEADER.match(read_at(file, at, count)) for count in (20, 64))


def next_header(file: IO[bytes], start: int, size: int, *needles: bytes) -> int:
    """Where the next header starts that has one of the needles, or any header, or else `size`."""
    found = (header_of(file, hit) for hit in hits(file, start, size, *(needles or HEADER_NEEDLES)))
    return next((at for at in found if at is not None and at >= start), size)


def header_of(file: IO[bytes], hit: int) -> int | None:
    """Where the header starts that a needle belongs to, if there is one."""
    at = hit - 4 if read_at(file, hit, 4) == b"ftyp" else hit  # The box's size comes first.
    return at if at >= 0 and is_header(file, at) else None


def next_recording(file: IO[bytes], start: int, size: int) -> int:
    """Where one in any format starts, with a header or without, or else `size`."""
    return frames_before(file, start, next_header(file, start + 1, size), size)


def frames_before(file: IO[bytes], start: int, end: int, size: int) -> int:
    """Where the frames of another recording begin that ends at `end`, or else `end`."""
    last = before_filler(file, start, end, size, 0)
    return at if (at := other_frames(file, start, last)) < last else end


def starts_recording(file: IO[bytes], at: int) -> bool:
    return is_header(file, at) or bool(frames_at(file, at))


def tag_size(file: IO[bytes], at: int) -> int:
    """0 unless an ID3 or APE tag starts here."""
    head = read_at(file, at, 128)
    if _ID3V2.match(head):
        return id3_size(head) + (10 if head[5] & 0x10 else 0)  # It may have a footer.
    if head.startswith(_APE):
        is_footer = not int.from_bytes(head[20:24], "little") >> 29 & 1
        return 32 + (0 if is_footer else int.from_bytes(head[12:16], "little"))
    return 128 if _ID3V1.match(head) else 0


def after_zeros(file: IO[bytes], at: int) -> int:
    count = 64
    while (piece := read_at(file, at, count)) and piece == bytes(len(piece)):
        at, count = at + len(piece), _PIECE
    return at + len(piece) - len(piece.lstrip(b"\0"))


def before_zeros(file: IO[bytes], start: int, end: int) -> int:
    """Or before the ones that erased flash memory holds in their place."""
    count = len(_ERASED)
    blank = b"\xff" if read_at(file, max(end - count, start), count) == _ERASED else b"\0"
    while end > start:
        first = max(start, end - count)
        if (piece := read_at(file, first, end - first)) != blank * len(piece):
            return first + len(piece.rstrip(blank))
        end, count = first, _PIECE
    return end


def after_filler(file: IO[bytes], at: int, size: int) -> int:
    """Move past tags, zeros and erased flash memory."""
    for _ in range(_MAX_TAGS):
        if at >= size or is_header(file, at):
            break
        if (following := after_zeros(file, at)) > at:
            for first in (following - 3, following - 2):  # MP4 and MPEG start with zeros.
                if first >= at and starts_recording(file, first):
                    return first
            at = following
        elif length := tag_size(file, at):
            at += length
        elif read_at(file, at, len(_ERASED)) == _ERASED and before_zeros(file, at, size) == at:
            return size
        else:
            break
    return min(at, size)


def before_tags(file: IO[bytes], start: int, end: int, size: int) -> int:
    """Move back over the tags that close one recording and open the next."""
    if end < size:
        earliest = max(start, end - _MAX_TAG_BYTES)
        openers = (at for at in hits(file, earliest, end, b"ID3") if tag_size(file, at))
        end = next((at for at in openers if after_filler(file, at, size) == end), end)
    if end - 128 >= start and _ID3V1.match(read_at(file, end - 128, 128)):
        end -= 128
    if end - 32 >= start and (footer := read_at(file, end - 32, 32)).startswith(_APE):
        has_header = int.from_bytes(footer[20:24], "little") >> 31
        end = max(start, end - int.from_bytes(footer[12:16], "little") - 32 * has_header)
    return end


def before_filler(file: IO[bytes], start: int, end: int, size: int, own_zeros: int) -> int:
    """Move back over tags and zeros, but for those in which the last frame may end."""
    end = before_tags(file, start, end, size)
    return min(end, before_zeros(file, start, end) + own_zeros)


def ending_at(file: IO[bytes], end: int, size: int, patches: Patches = ()) -> Extent:
    """For a recording whose last whole piece ends at `end`: see what lies before the next."""
    at = after_filler(file, end, size)
    if at == size or starts_recording(file, at):
        return Extent(end, at, patches)
    resume = next_recording(file, at, size)
    last = before_zeros(file, at, before_tags(file, at, resume, size))
    return Extent(end, resume, patches, last - at >= _MIN_SOUND_BYTES and _is_varied(file, at))


def _is_varied(file: IO[bytes], at: int) -> bool:
    """Unlike a note in text, or the one byte that erased flash memory repeats."""
    sample = read_at(file, at, _PIECE)
    is_text = not re.search(rb"[\x01-\x08\x0e-\x1f]", sample) and sample.isascii()
    return len(set(sample)) > 2 and not is_text
