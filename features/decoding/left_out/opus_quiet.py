"""Restores the quiet that an Opus encoder leaves out (discontinuous transmission, DTX)."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, groupby
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import InputContainer

_FRAME_MS = [10, 20, 40, 60] * 3 + [10, 20] * 2 + [2.5, 5, 10, 20] * 4
# In quiet, Opus still sends a packet about every 0.4 s. A longer wait is a true gap.
_MIN_FULL_PAUSE_S, _MAX_PAUSE_S = 0.35, 0.41
_PAUSE_FRAMES = 20  # Older encoders count frames, whatever their length.
_PAGE_S = 1.1  # Ogg times only its pages, which are closed after about a second.
_HANGOVER_S = 0.16  # No pause starts sooner after a sound.
_QUIET_RATIO = 2.5
_LOOK_AHEAD = 3_000  # packets


class _Run(NamedTuple):
    """Packets that are timed together, and the time that is missing before or among them."""

    packets: list[Any]
    due_s: float = 0.0
    missing_s: float = 0.0


def origin_s(container: InputContainer, stream: av.AudioStream) -> float:
    """The timestamp at which a player's clock starts."""
    start_s = (container.start_time or 0) / av.time_base
    # FFmpeg takes the pauses in an Ogg file's first page for a late start.
    is_pause = container.format.name == "ogg" and 0 < start_s <= _PAGE_S + _MAX_PAUSE_S
    return 0.0 if is_pause and _is_opus(stream) else start_s


def with_quiet(
    packets: Iterable[Any], container: InputContainer, stream: av.AudioStream
) -> Iterable[Any]:
    """Put back the empty packets from which the decoder makes its comfort noise."""
    if not _is_opus(stream) or not (tick_s := float(stream.time_base or 0)):
        return packets
    header = stream.codec_context.extradata or b""
    streams = header[19] if len(header) > 19 and header[18] else 1
    if container.format.name == "ogg":
        delay_s = int.from_bytes(header[10:12], "little") / 48_000
        start_s = origin_s(container, stream) - delay_s
        runs = _pages(packets, stream, start_s, (stream.duration or 0) * tick_s - delay_s)
    else:
        runs = _singles(packets, tick_s)
    return _filled(_judged(runs), stream, streams)


def _is_opus(stream: av.AudioStream) -> bool:
    return stream.codec_context.codec.canonical_name == "opus"


def _is_timed(packet: Any) -> bool:
    return packet is not None and packet.size > 0 and packet.pts is not None


def _length_s(packet: Any) -> float:
    head = memoryview(packet)[:2]
    return _FRAME_MS[head[0] >> 3] * (1, 2, 2, head[-1] & 63)[head[0] & 3] / 1000


def _singles(packets: Iterable[Any], tick_s: float) -> Iterator[_Run]:
    due_s = None
    for packet in packets:
        if not _is_timed(packet):
            yield _Run([packet])
            continue
        stamp_s = packet.pts * tick_s
        yield _Run([packet]) if due_s is None else _Run([packet], due_s, stamp_s - due_s)
        due_s = stamp_s + _length_s(packet)


def _pages(
    packets: Iterable[Any], stream: av.AudioStream, start_s: float, end_s: float
) -> Iterator[_Run]:
    """A page lasts until the next one's first packet."""
    tick_s = float(stream.time_base or 0)
    page: list[Any] = []
    due_s = 0.0
    for position, group in groupby(packets, lambda each: each.pos if _is_timed(each) else None):
        if position is None:
            if page:
                yield _Run(page, due_s, max(end_s - due_s - sum(map(_length_s, page)), 0))
            yield from (_Run([packet]) for packet in group)
            page = []
            continue
        following = list(group)
        stamp_s = following[0].pts * tick_s
        if page:
            yield _Run(page, due_s, stamp_s - due_s - sum(map(_length_s, page)))
        is_first = not page and following[0].pts <= (stream.start_time or 0)
        page, due_s = following, min(start_s, stamp_s) if is_first else stamp_s
    if page:
        yield _Run(page)


def _longest_pause_s(run: _Run) -> float:
    return max(_MAX_PAUSE_S, (_PAUSE_FRAMES + 0.5) * _length_s(run.packets[-1]))


def _is_pause(run: _Run) -> bool:
    longest_s = _longest_pause_s(run) + _length_s(run.packets[-1])
    return run.missing_s <= min(longest_s * len(run.packets), _PAGE_S + longest_s)


def _is_full_pause(run: _Run) -> bool:
    each_s, length_s = run.missing_s / len(run.packets), _length_s(run.packets[-1])
    is_counted = abs(each_s / max(length_s, 1e-3) - _PAUSE_FRAMES) < 0.5
    return is_counted or _MIN_FULL_PAUSE_S <= each_s <= _MAX_PAUSE_S + length_s


def _judged(runs: Iterator[_Run]) -> Iterator[_Run]:
    """Keep the pauses only of an encoder that shows DTX, as a short dropout looks just like one."""
    waiting: deque[_Run] = deque()
    count, has_empty = 0, False
    for run in runs:
        waiting.append(run)
        count += len(run.packets)
        if run.missing_s > 0.002 and (has_empty or _is_full_pause(run)) and _is_pause(run):
            break
        # Some senders mark the start of a pause with one empty packet.
        has_empty = run.packets[-1] is not None and run.packets[-1].size <= 2
        while count > _LOOK_AHEAD:
            count -= len(waiting[0].packets)
            yield _Run(waiting.popleft().packets)
    else:
        yield from (_Run(run.packets) for run in waiting)
        return
    for run in chain(waiting, runs):
        yield run if run.missing_s and _is_pause(run) else _Run(run.packets)


def _filled(runs: Iterable[_Run], stream: av.AudioStream, streams: int) -> Iterator[Any]:
    owed_s, tick_s = 0.0, float(stream.time_base or 0)
    recent: deque[Any] = deque(maxlen=_PAUSE_FRAMES)
    for run in runs:
        packets, at_s, missing_s = run
        # Rounded and jittery times even out, unless the clock has started again.
        owed_s = owed_s + missing_s if missing_s > -_MAX_PAUSE_S else 0
        if missing_s <= 0:
            recent += filter(_is_timed, packets)
            yield from packets
            continue
        paused = _after_pauses(run, list(recent), stream) if len(packets) > 1 else {0}
        for number, packet in enumerate(packets):
            if number in paused:
                # The same mode as before, and one frame of no bytes.
                kind = memoryview(recent[-1] if recent else packet)[0] & 0xFC
                frame_s = _FRAME_MS[kind >> 3] / 1000
                for _ in range(round(owed_s / len(paused) / frame_s)):
                    empty = av.Packet(bytes([kind, 0] * (streams - 1) + [kind]))
                    empty.pts, empty.time_base = round(at_s / tick_s), packet.time_base
                    at_s, owed_s = at_s + frame_s, owed_s - frame_s
                    yield empty
                paused.remove(number)
            packet.pts = round(at_s / tick_s)
            at_s += _length_s(packet)
            recent.append(packet)
            yield packet


def _after_pauses(page: _Run, before: list[Any], stream: av.AudioStream) -> set[int]:
    """Which packets follow a pause. A page does not say, but each stretch of quiet ends in one."""
    levels = _levels(before + page.packets, stream)
    reach = math.ceil(_HANGOVER_S / max(_length_s(page.packets[-1]), 0.01))
    preceding = [
        max(levels[max(at - reach, 0) : at], default=math.inf)
        for at in range(len(before), len(levels))
    ]
    limit, ranks, from_end = _QUIET_RATIO * min(preceding), [], 0
    for number, level in reversed(list(enumerate(preceding))):
        from_end = from_end + 1 if level <= limit else 0
        ranks.append((from_end or math.inf, level, number))
    count = math.ceil(page.missing_s / _longest_pause_s(page))
    return {number for *_, number in sorted(ranks)[:count]}


def _levels(packets: list[Any], stream: av.AudioStream) -> list[float]:
    decoder = av.CodecContext.create("opus", "r")
    assert isinstance(decoder, av.AudioCodecContext)
    source = stream.codec_context
    decoder.extradata, decoder.layout = source.extradata, source.layout
    levels = [0.0] * len(packets)
    for number, packet in enumerate(packets):
        with suppress(av.FFmpegError):
            for frame in decoder.decode(packet):
                levels[number] = float(np.std(frame.to_ndarray()))
    return levels
