"""Restores the quiet that an Opus encoder leaves out (discontinuous transmission, DTX)."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from statistics import fmean
from typing import Any, NamedTuple

import av
from av.container import InputContainer

_FRAME_MS = [10, 20, 40, 60] * 3 + [10, 20] * 2 + [2.5, 5, 10, 20] * 4
# In quiet, Opus still sends a packet about every 0.4 s. A longer wait is a true gap.
_MIN_FULL_PAUSE_S, _MAX_PAUSE_S = 0.35, 0.41
_MAX_PAGE_PAUSE_S = 1.5  # Ogg times only its pages, which are closed after about a second.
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
    is_pause = container.format.name == "ogg" and 0 < start_s <= _MAX_PAGE_PAUSE_S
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
    return _filled(_judged(runs), tick_s, streams)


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


def _is_pause(run: _Run) -> bool:
    longest_s = (_MAX_PAUSE_S + _length_s(run.packets[-1])) * len(run.packets)
    return run.missing_s <= min(longest_s, _MAX_PAGE_PAUSE_S)


def _judged(runs: Iterator[_Run]) -> Iterator[_Run]:
    """Keep the pauses only of an encoder that shows DTX, as a short dropout looks just like one."""
    waiting: deque[_Run] = deque()
    count, has_empty = 0, False
    for run in runs:
        waiting.append(run)
        count += len(run.packets)
        is_full = run.missing_s >= _MIN_FULL_PAUSE_S * len(run.packets)
        if (is_full or (has_empty and run.missing_s > 0.002)) and _is_pause(run):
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


def _filled(runs: Iterable[_Run], tick_s: float, streams: int) -> Iterator[Any]:
    owed_s = 0.0
    previous: Any = None
    for packets, at_s, missing_s in runs:
        # Rounded and jittery times even out, unless the clock has started again.
        owed_s = owed_s + missing_s if missing_s > -_MAX_PAUSE_S else 0
        if missing_s <= 0:
            previous = packets[-1]
            yield from packets
            continue
        paused = _after_pauses(packets, missing_s)
        if previous is None and paused.start == 0 and paused.stop < len(packets):
            paused = range(1, paused.stop + 1)  # Comfort noise needs a packet to go by.
        for number, packet in enumerate(packets):
            if number in paused:
                # The same mode as before, and one frame of no bytes.
                kind = memoryview(previous if _is_timed(previous) else packet)[0] & 0xFC
                frame_s = _FRAME_MS[kind >> 3] / 1000
                for _ in range(round(owed_s / (paused.stop - number) / frame_s)):
                    empty = av.Packet(bytes([kind, 0] * (streams - 1) + [kind]))
                    empty.pts, empty.time_base = round(at_s / tick_s), packet.time_base
                    at_s, owed_s = at_s + frame_s, owed_s - frame_s
                    yield empty
            packet.pts, previous = round(at_s / tick_s), packet
            at_s += _length_s(packet)
            yield packet


def _after_pauses(packets: list[Any], missing_s: float) -> range:
    """Which packets follow a pause. A page does not say, but quiet makes for smaller packets."""
    count = min(len(packets), math.ceil(missing_s / _MAX_PAUSE_S))
    sizes, compared = [packet.size for packet in packets], max(count - 1, 1)
    first = 0 if fmean(sizes[:compared]) <= fmean(sizes[-compared:]) else len(packets) - count
    return range(first, first + count)
