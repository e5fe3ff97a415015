"""Searches a file of any size for headers, tags and padding, a piece at a time."""

import re
from collections.abc import Iterator
from typing import IO

from coughsure.features.decoding.parts.extent import Extent, Patches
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
_NEEDLES = b"RIFF RF64 riff FORM caff .snd fLaC OggS ftyp \x1aE\xdf\xa3 wvpk #!AMR".split()
_ID3V2 = re.compile(rb"ID3[\x02-\x04]\0.[\0-\x7f]{4}", re.S)
_ID3V1 = re.compile(rb"TAG[^\x01-\x08\x0e-\x1f]{94}.{31}", re.S)
_APE = b"APETAGEX"
_FRAME = re.compile(rb"\xff[\xe2-\xe7\xf0-\xfd]|\x0b\x77")
_PIECE = 1 << 18
_MAX_TAG_BYTES = 1 << 24
_MAX_TAGS = 100
_MIN_SOUND_BYTES = 256  # Fewer hold no sound worth a warning.


def hits(file: IO[bytes], start: int, end: int, *needles: bytes) -> Iterator[int]:
    """Each place where one of the needles starts, in order."""
    overlap = max(map(len, needles))
    for first in range(start, end, _PIECE):
        piece, found = read_at(file, first, _PIECE + overlap), []
        for needle in needles:
            at = -1
            while 0 <= (at := piece.find(needle, at + 1)) < min(_PIECE, end - first):
                found.append(first + at)
        yield from sorted(found)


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
    for hit in hits(file, start, size, *(needles or _NEEDLES)):
        at = hit - 4 if read_at(file, hit, 4) == b"ftyp" else hit  # The box's size comes first.
        if at >= start and is_header(file, at):
            return at
    return size


def is_frames(file: IO[bytes], at: int) -> bool:
    """Whether MP3, ADTS or AC-3 starts here: a frame's header, which the next frames repeat."""
    if not _FRAME.match(sync := read_at(file, at, 2)):
        return False
    following = read_at(file, at, 8_192)
    # Quiet PCM is full of bytes that look like the start of a frame, and far closer together.
    is_pcm = following.count(0xFF) > len(following) // 8
    return following.count(sync) >= 4 and not is_pcm


def starts_recording(file: IO[bytes], at: int) -> bool:
    return is_header(file, at) or is_frames(file, at)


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
    count = 64
    while end > start:
        first = max(start, end - count)
        if (piece := read_at(file, first, end - first)) != bytes(len(piece)):
            return first + len(piece.rstrip(b"\0"))
        end, count = first, _PIECE
    return end


def after_filler(file: IO[bytes], at: int, size: int) -> int:
    """Move past tags and zeros."""
    for _ in range(_MAX_TAGS):
        if at >= size or is_header(file, at):
            break
        if (following := after_zeros(file, at)) > at:
            if following - at >= 3 and is_header(file, following - 3):
                return following - 3  # An MP4 starts with zeros of its own.
            at = following
        elif length := tag_size(file, at):
            at += length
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
    resume = next_header(file, at, size)
    last = before_zeros(file, at, before_tags(file, at, resume, size))
    return Extent(end, resume, patches, last - at >= _MIN_SOUND_BYTES and _is_varied(file, at))


def _is_varied(file: IO[bytes], at: int) -> bool:
    """Unlike a note in text, or the one byte that erased flash memory repeats."""
    sample = read_at(file, at, _PIECE)
    is_text = not re.search(rb"[\x01-\x08\x0e-\x1f]", sample) and sample.isascii()
    return len(set(sample)) > 2 and not is_text
