"""Decodes a track past its damage, and keeps its frames on the clock that a player shows."""

import io
import math
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import IO, Any

import av
import numpy as np
from av.container import InputContainer

from coughsure.features.decoding.containers import (
    check_complete,
    check_size,
    decoder_for,
    default_track,
    format_name,
    open_container,
    packets_of,
)
from coughsure.features.decoding.left_out.amr_quiet import QuietDecoder
from coughsure.features.decoding.left_out.opus_quiet import origin_s, with_quiet
from coughsure.features.decoding.mixing import MAX_LEVEL
from coughsure.features.decoding.mp4_index import with_mended_index
from coughsure.features.decoding.parts.split import Part, parts_of
from coughsure.features.decoding.sizes import id3_size, read_at
from coughsure.features.support.errors import AudioError

UNDECODABLE = "damaged or truncated: the audio cannot be decoded"

_LATE, _GAP = "the sound starts late", "a gap in the recording"
_DAMAGED, _JOINED = "the sound cannot be decoded", "two recordings are joined"
_CUT, _UNREAD = "the file is cut short", "more sound follows that cannot be read"
# Bare frames carry no times, only this first byte. What they lose is reckoned from its size.
_SYNC_BYTES = {"mp3": 0xFF, "aac": 0xFF, "ac3": 0x0B, "eac3": 0x0B}
_TAG, _TAG_SEARCH_BYTES = re.compile(rb"ID3[\2-\4]\0"), 4_096
_JITTER_S = 0.1  # Recorders round their timestamps, or take them from a busy system's clock.
_RESET_S = 1.0  # A clock that goes back by more has started again.
_MAX_GAP_S = 24 * 3600  # A longer one is a damaged timestamp.
_MP3_SETTLING_S = 0.1  # An MP3 frame keeps part of its data in the frames before it.
_MAX_FAILED_READS = 10_000


@dataclass(frozen=True)
class Hole:
    """Nothing is heard from the last frame until `end_s`."""

    end_s: float
    cause: str


def frames_and_holes(file: IO[bytes]) -> Generator[av.AudioFrame | Hole, None, None]:
    """The default track of a `bare` file. Damage raises `AudioError` only if no sound is left."""
    now_s, failure = 0.0, None
    for part in parts_of(file):
        offset_s, is_lost = now_s, part.extent.has_unread
        try:
            with closing(part_frames_and_holes(part)) as items:
                for item in items:
                    if isinstance(item, Hole):
                        now_s = max(now_s, offset_s + item.end_s)
                        yield Hole(now_s, item.cause)
                    else:
                        now_s += item.samples / item.sample_rate
                        yield item
        except (AudioError, av.FFmpegError) as error:
            failure, is_lost = failure or error, True
        if failure and part.is_last and not now_s:
            raise failure
        if is_lost:
            yield Hole(now_s, _UNREAD)
        elif part.is_bare and not part.is_last:
            yield Hole(now_s, _JOINED)


def part_frames_and_holes(part: Part) -> Generator[av.AudioFrame | Hole, None, None]:
    """On the part's own clock."""
    mended = with_mended_index(part.file)
    file = mended or part.file
    with open_container(file, allow_cut=True) as container:
        yield from _decode(file, container, is_cut=mended is not None)


def _decode(
    file: IO[bytes], container: InputContainer, *, is_cut: bool
) -> Iterator[av.AudioFrame | Hole]:
    stream = default_track(container)
    decoder = decoder_for(file, stream)
    clock = _Clock(file, container, stream)
    is_heard = False
    packets = with_quiet(_packets(container, stream), container, stream)
    for item in _without_garbled(_placed(packets, decoder, clock), decoder):
        is_heard = True
        yield item
    if clock.trouble and not is_heard:
        raise AudioError(UNDECODABLE)
    try:
        check_size(file)
        if not clock.has_joins:  # The header tells of the first recording alone.
            check_complete(file, container, clock.now_s)
    except AudioError:
        if not is_heard:
            raise
        is_cut = True
    if is_cut and not is_heard:
        raise AudioError(UNDECODABLE)
    if is_cut or clock.trouble == _DAMAGED:
        yield Hole(clock.now_s, _CUT if is_cut else _DAMAGED)


def _placed(
    packets: Iterable[Any], decoder: av.AudioCodecContext, clock: "_Clock"
) -> Iterator[av.AudioFrame | Hole]:
    is_float = decoder.name.startswith("pcm_f")
    quiet_decoder = QuietDecoder(decoder)
    for packet in packets:
        try:
            frames, decoded = quiet_decoder.decode(packet), True
        except av.FFmpegError:
            frames, decoded = [], False
        if is_float and frames:
            decoded = bool(np.abs(frames[0].to_ndarray()).max() <= MAX_LEVEL)
        if packet is None or clock.accepts(packet, decoded=decoded):
            for frame in frames:
                if hole := clock.place(frame):
                    yield hole
                frame.pts = None
                yield frame


def _without_garbled(
    items: Iterable[av.AudioFrame | Hole], decoder: av.AudioCodecContext
) -> Iterator[av.AudioFrame | Hole]:
    """Widen each hole over the frames beside it that decode, but to the wrong sound."""
    is_lossy = not decoder.codec.lossless
    held: av.AudioFrame | Hole | None = None
    settled_s = 0.0
    for item in items:
        if isinstance(item, Hole):
            if decoder.name.startswith("mp3") and item.cause in (_DAMAGED, _GAP):
                settled_s = item.end_s + _MP3_SETTLING_S
            if isinstance(held, Hole) or (is_lossy and item.cause == _DAMAGED):
                held = None  # Damage that begins inside a frame can sound as a loud burst.
        elif isinstance(held, Hole) and held.end_s < settled_s:
            held = Hole(held.end_s + item.samples / item.sample_rate, held.cause)
            continue
        if held:
            yield held
        held = item
    if held:
        yield held


def _packets(container: InputContainer, stream: av.AudioStream) -> Iterator[Any]:
    """Read on after an error, as most formats find their place again. None ends the packets."""
    failures = 0
    while failures < _MAX_FAILED_READS:
        try:
            for packet in packets_of(container, stream):
                if packet.size:
                    failures = 0
                    yield packet
            break
        except av.FFmpegError:
            failures += 1
    yield None


class _Clock:
    """Counts the sound's own time, and moves on to a timestamp that has run ahead of it."""

    def __init__(self, file: IO[bytes], container: InputContainer, stream: av.AudioStream) -> None:
        self._file = file
        self.now_s = 0.0
        self.has_joins = False
        self.trouble: str | None = None  # since the last frame
        self._sync = _SYNC_BYTES.get(format_name(container))
        self._tick_s = float(stream.time_base or 0)
        self._origin_s = origin_s(container, stream)
        self._last_stamp_s = math.inf
        if container.duration and format_name(container) in ("matroska", "mov"):
            self._last_stamp_s = self._origin_s + container.duration / av.time_base + _RESET_S
        self._good_s, self._good_bytes, self._lost_bytes = 0.0, 0, 0
        self._good_until: int | None = None  # in the file

    def accepts(self, packet: Any, *, decoded: bool) -> bool:
        """Whether a packet's frames are sound. Notes what was lost, up to and with this packet."""
        if self._sync is None:
            self.trouble = self.trouble if decoded else _DAMAGED
            return decoded
        start = packet.pos or self._good_until or 0
        if not decoded or memoryview(packet)[0] != self._sync:
            self._skip_to(start + packet.size)
            return False
        if self._good_until is not None and start > self._good_until:
            self._skip_to(start)
        self._good_until, self._good_bytes = start + packet.size, self._good_bytes + packet.size
        return True

    def _skip_to(self, position: int) -> None:
        """All since the last good frame is lost sound, but for the tags between joined files."""
        start = position if self._good_until is None else self._good_until
        resume = self._file.tell()
        skipped = read_at(self._file, start, min(max(position - start, 0), _TAG_SEARCH_BYTES))
        is_padding = not any(skipped) and start + len(skipped) >= self._file.seek(0, io.SEEK_END)
        self._file.seek(resume)
        if is_padding:
            return
        tag = _TAG.search(skipped)
        tag_bytes = id3_size(skipped[tag.start() :]) if tag else 0
        self.trouble = _JOINED if tag or skipped.startswith((b"TAG", b"APETAGEX")) else _DAMAGED
        self._lost_bytes = max(position - start - tag_bytes, 0)

    def place(self, frame: av.AudioFrame) -> Hole | None:
        """Move past a frame, and return the hole before it if there is one."""
        length_s, hole = frame.samples / frame.sample_rate, None
        ahead_s = self._ahead_s(frame)
        if self.trouble or ahead_s > _JITTER_S:
            self.has_joins |= self.trouble == _JOINED
            cause = self.trouble or (_GAP if self.now_s else _LATE)
            self.now_s += max(ahead_s, 0)
            hole, self.trouble, self._lost_bytes = Hole(self.now_s, cause), None, 0
        self.now_s += length_s
        self._good_s += length_s
        return hole

    def _ahead_s(self, frame: av.AudioFrame) -> float:
        if self._sync is not None or frame.pts is None:
            return self._lost_bytes * self._good_s / max(self._good_bytes, 1)
        stamp_s = frame.pts * self._tick_s
        if stamp_s > self._last_stamp_s:
            if self._origin_s + self.now_s < self._last_stamp_s - _RESET_S / 2:
                return 0
            self._last_stamp_s = math.inf  # The sound itself has outrun a stale duration.
        ahead_s = stamp_s - self._origin_s - self.now_s
        if -_RESET_S <= ahead_s <= _MAX_GAP_S:
            return ahead_s
        self._origin_s += ahead_s
        return 0
