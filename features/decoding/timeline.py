"""Decodes a track past its damage, and keeps its frames on the clock that a player shows."""

import math
from collections.abc import Iterator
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
    id3_size,
)
from coughsure.features.decoding.mixing import MAX_LEVEL
from coughsure.features.support.errors import AudioError

UNDECODABLE = "damaged or truncated: the audio cannot be decoded"

_LATE, _GAP = "the sound starts late", "a gap in the recording"
_DAMAGED, _JOINED = "the sound cannot be decoded", "two recordings are joined"
_CUT = "the file is cut short"
# Bare frames carry no times, only this first byte. What they lose is reckoned from its size.
_SYNC_BYTES = {"mp3": 0xFF, "aac": 0xFF, "ac3": 0x0B, "eac3": 0x0B}
_JITTER_S = 0.1  # Recorders round their timestamps, or take them from a busy system's clock.
_RESET_S = 1.0  # A clock that goes back by more has started again.
_MAX_GAP_S = 24 * 3600  # A longer one is a damaged timestamp.
_MAX_FAILED_READS = 10_000


@dataclass(frozen=True)
class Hole:
    """Nothing is heard from the last frame until `end_s`."""

    end_s: float
    cause: str


def frames_and_holes(file: IO[bytes], container: InputContainer) -> Iterator[av.AudioFrame | Hole]:
    """The default track. Raises `AudioError` only if it is damaged and no sound is left."""
    stream = default_track(container)
    decoder = decoder_for(file, stream)
    clock = _Clock(container, stream)
    is_lossy, is_float = not decoder.codec.lossless, decoder.name.startswith("pcm_f")
    held: av.AudioFrame | None = None
    for packet in _packets(container, stream):
        try:
            frames = decoder.decode(packet)
        except av.FFmpegError:
            frames = None
        if frames and is_float and not np.abs(frames[0].to_ndarray()).max() <= MAX_LEVEL:
            frames = None
        clock.read(packet, frames)
        for frame in frames or ():
            hole = clock.place(frame)
            # Where damage begins inside a frame, a lossy codec can decode it to a loud burst.
            if held and not (hole and hole.cause == _DAMAGED and is_lossy):
                yield held
            if hole:
                yield hole
            frame.pts, held = None, frame
    if held:
        yield held
    elif clock.trouble:
        raise AudioError(UNDECODABLE)
    try:
        check_size(file)
        check_complete(file, container, clock.now_s)
    except AudioError:
        if not held:
            raise
        yield Hole(clock.now_s, _CUT)
    else:
        if clock.trouble == _DAMAGED:
            yield Hole(clock.now_s, _DAMAGED)


def _packets(container: InputContainer, stream: av.AudioStream) -> Iterator[Any]:
    """Read on after an error, as most formats find their place again. None ends the packets."""
    failures = 0
    while failures < _MAX_FAILED_READS:
        try:
            for packet in container.demux(stream):
                if packet.size:
                    failures = 0
                    yield packet
            break
        except av.FFmpegError:
            failures += 1
    yield None


class _Clock:
    """Counts the sound's own time, and moves on to a timestamp that has run ahead of it."""

    def __init__(self, container: InputContainer, stream: av.AudioStream) -> None:
        self.now_s = 0.0
        self.trouble: str | None = None  # since the last frame
        self._sync = _SYNC_BYTES.get(format_name(container))
        self._tick_s = float(stream.time_base or 0)
        self._origin_s = (container.start_time or 0) / av.time_base
        self._last_stamp_s = math.inf
        if container.duration and format_name(container) in ("matroska", "mov"):
            self._last_stamp_s = self._origin_s + container.duration / av.time_base + _RESET_S
        self._good_s, self._good_bytes, self._lost_bytes, self._tag_bytes = 0.0, 0, 0, 0

    def read(self, packet: Any, frames: list[av.AudioFrame] | None) -> None:
        """Take note of a packet, with its frames, or None if it could not be decoded."""
        if packet is None:
            return
        if frames is not None and (self._sync is None or memoryview(packet)[0] == self._sync):
            self._good_bytes += packet.size
            return
        content = bytes(packet)
        if content.startswith((b"ID3", b"TAG", b"APETAGEX")):
            self.trouble = _JOINED
            self._tag_bytes = id3_size(content[max(0, content.find(b"ID3")) :]) or len(content)
        elif not self._tag_bytes:
            self.trouble = self.trouble or _DAMAGED
        in_tag = min(self._tag_bytes, len(content))
        self._tag_bytes -= in_tag
        self._lost_bytes += len(content) - in_tag

    def place(self, frame: av.AudioFrame) -> Hole | None:
        """Move past a frame, and return the hole before it if there is one."""
        length_s, hole = frame.samples / frame.sample_rate, None
        ahead_s = self._ahead_s(frame)
        if self.trouble or ahead_s > _JITTER_S:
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
            return 0
        ahead_s = stamp_s - self._origin_s - self.now_s
        if -_RESET_S <= ahead_s <= _MAX_GAP_S:
            return ahead_s
        self._origin_s += ahead_s
        return 0
