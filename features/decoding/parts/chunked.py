"""WAV, RF64, W64, AIFF, CAF and AU: nothing but a size field says where their samples end."""

import re
from collections.abc import Callable
from typing import IO, Literal, NamedTuple

from coughsure.features.decoding.parts.extent import Extent, Patches
from coughsure.features.decoding.parts.frame_runs import frames_at
from coughsure.features.decoding.parts.search import (
    after_filler,
    before_tags,
    before_zeros,
    is_header,
    next_header,
    next_recording,
    tag_size,
)
from coughsure.features.decoding.sizes import PLACEHOLDER_SIZE, PLACEHOLDER_SIZE_64, read_at

_NAME = re.compile(rb"[A-Za-z_(][\w )]{3}")
_KNOWN_NAME = re.compile(rb"LIST|list|id3 |ID3 |bext|iXML|cue |JUNK|pakt|info|COMM|ANNO|NAME|MARK")
_MAX_CHUNKS, _MAX_CLOSING_CHUNKS = 1_000, 16
_MAX_CHUNK_BYTES = 1 << 24
_CLOSING_BYTES = 1 << 20  # Chunks after a wrong size are looked for this far from the end.
_MIN_RESERVED_BYTES = 1 << 16  # Fewer zeros may be a pause.
_MAX_STRAY_BYTES = 8


class _Layout(NamedTuple):
    first_chunk: int
    name_bytes: int
    size_bytes: int
    order: Literal["big", "little"]
    align: int
    sound: bytes = b"data"
    counted: int = 0  # W64 counts a chunk's header into its size.

    @property
    def header(self) -> int:
        return self.name_bytes + self.size_bytes

    def field(self, value: int) -> bytes:
        return min(value, 256**self.size_bytes - 1).to_bytes(self.size_bytes, self.order)

    def chunk(self, file: IO[bytes], at: int) -> tuple[bytes, int]:
        """Its name, and the size of its body."""
        head = read_at(file, at, self.header)
        return head[:4], max(int.from_bytes(head[self.name_bytes :], self.order) - self.counted, 0)


_WAV = _Layout(12, 4, 4, "little", 2)
_LAYOUTS = {
    b"RIFF": _WAV,
    b"RF64": _WAV,
    b"BW64": _WAV,
    b"RIFX": _Layout(12, 4, 4, "big", 2),
    b"riff": _Layout(40, 16, 8, "little", 8, counted=24),
    b"FORM": _Layout(12, 4, 4, "big", 2, b"SSND"),
    b"caff": _Layout(8, 4, 8, "big", 1),
    b".snd": _Layout(0, 4, 4, "big", 1),
}
SIGNATURES = tuple(_LAYOUTS)


class _Sound(NamedTuple):
    start: int
    stated: int | None  # None stands for a size that the writer says it does not know.
    frame_bytes: int
    patches: Callable[[int, int], Patches]  # from the ends of the sound and of the last chunk


def chunked_extent(file: IO[bytes], start: int, size: int) -> Extent:
    kind = read_at(file, start, 4)
    layout = _LAYOUTS[kind]
    sound = _au_sound(file, start) if kind == b".snd" else _sound(file, start, size, kind)
    if sound is None or sound.start > size:
        resume = next_header(file, start + 4, size, kind)
        return Extent(resume, resume)
    # Only these can keep something that their decoder needs after the sound.
    needs_chunks = kind in (b"caff", b"FORM")
    end = sound.start + (sound.stated or 0)
    if sound.stated is not None and (closed := _closing(file, layout, sound.start, end, size)):
        return Extent(closed[0] if needs_chunks else end, closed[1])
    resume = next_recording(file, sound.start, size)
    last = before_tags(file, sound.start, resume, size)
    if sound.stated is not None:
        if end - last > sound.start - start:  # Some writers count the header into the size.
            return Extent(last, resume)  # It is cut short, as its size is left to show.
        if last - (heard := before_zeros(file, min(end, last), last)) >= _MIN_RESERVED_BYTES:
            last = heard + (sound.start - heard) % sound.frame_bytes
    end = _first_closing_chunk(file, layout, sound.start, last)
    last = last if needs_chunks else end
    return Extent(last, resume, sound.patches(end, last))


def _au_sound(file: IO[bytes], start: int) -> _Sound:
    head = read_at(file, start, 24)
    first, stated = start + max(int.from_bytes(head[4:8]), 24), int.from_bytes(head[8:12])
    frame_bytes = 24 * max(int.from_bytes(head[23:24]), 1)  # A whole number of any width.
    unknown = ((start + 8, b"\xff" * 4),)
    return _Sound(first, None if stated == 2**32 - 1 else stated, frame_bytes, lambda *_: unknown)


def _sound(file: IO[bytes], start: int, size: int, kind: bytes) -> _Sound | None:
    layout = _LAYOUTS[kind]
    at, bodies = start + layout.first_chunk, {}
    for _ in range(_MAX_CHUNKS):
        if at + layout.header > size:
            return None
        name, stated = layout.chunk(file, at)
        body = bodies[name] = at + layout.header
        if name == layout.sound:
            break
        at = body + stated + -stated % layout.align
    else:
        return None
    if ds64 := bodies.get(b"ds64"):
        stated = int.from_bytes(read_at(file, ds64 + 8, 8), "little")
    lead = {b"FORM": 8, b"caff": 4}.get(kind, 0)  # Fields that come before the samples.

    def patches(end: int, last: int) -> Patches:
        if ds64:
            sizes = (last - start - 8, end - body, 0)
            return ((ds64, b"".join(each.to_bytes(8, "little") for each in sizes)),)
        found = [(at + layout.name_bytes, layout.field(end - body + layout.counted))]
        if kind != b"caff":
            whole = last - start - layout.header + layout.counted
            found.append((start + layout.name_bytes, layout.field(whole)))
        if b"COMM" in bodies:
            found.append((bodies[b"COMM"] + 2, bytes(4)))  # Its count of frames is as wrong.
        return tuple(found)

    frame_bytes = 48
    if b"fmt " in bodies:
        frame_bytes = int.from_bytes(read_at(file, bodies[b"fmt "] + 12, 2), layout.order) or 1
    placeholder = PLACEHOLDER_SIZE_64 if ds64 or layout.size_bytes == 8 else PLACEHOLDER_SIZE
    is_unknown = stated >= placeholder and body + stated > size
    return _Sound(body + lead, None if is_unknown else max(stated - lead, 0), frame_bytes, patches)


def _closing(
    file: IO[bytes], layout: _Layout, first: int, end: int, size: int
) -> tuple[int, int] | None:
    """Where the chunks after `end` stop and the next recording starts. None if samples follow."""
    if end > size:
        return None
    own_frames = frames_at(file, first) if end < size and not tag_size(file, end) else None
    # Writers differ on whether they pad the last chunk.
    for at in dict.fromkeys((end + (first - end) % layout.align, end)):
        for _ in range(_MAX_CHUNKS):
            resume = after_filler(file, at, size)
            if size - resume <= _MAX_STRAY_BYTES:
                return min(at, size), size
            # A WAV may hold frames of MP3 itself, which then run on past a stale size.
            if is_header(file, resume) or frames_at(file, resume) not in (None, own_frames):
                return at, resume
            name, length = layout.chunk(file, at)
            if not _KNOWN_NAME.match(name) and not (
                _NAME.match(name) and length <= min(_MAX_CHUNK_BYTES, size - at)
            ):
                break
            at = min(at + layout.header + length, size)
            if not is_header(file, at):
                at += -length % layout.align
    return None


def _first_closing_chunk(file: IO[bytes], layout: _Layout, start: int, end: int) -> int:
    """Where chunks begin that run exactly to `end`, or else `end`."""
    first = max(start, end - _CLOSING_BYTES)
    for match in _KNOWN_NAME.finditer(read_at(file, first, max(end - first, 0))):
        at = first + match.start()
        for _ in range(_MAX_CLOSING_CHUNKS):
            if at >= end or not _NAME.match((chunk := layout.chunk(file, at))[0]):
                break
            at += layout.header + chunk[1]
            if 0 <= end - at < layout.align:
                return first + match.start()
            at += -chunk[1] % layout.align
    return end
