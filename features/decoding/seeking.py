"""Decodes from a given time on, without what comes before it where the format allows."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from itertools import chain, groupby
from typing import IO, Any, cast

import av

from coughsure.features.decoding.blocks import batched, frame_format, hole_or_format, resampled
from coughsure.features.decoding.containers import (
    decoder_for,
    default_track,
    format_name,
    open_container,
    packets_of,
)
from coughsure.features.decoding.left_out.amr_quiet import QuietDecoder
from coughsure.features.decoding.left_out.opus_quiet import origin_s, with_quiet
from coughsure.features.decoding.mixing import mix_to_mono
from coughsure.features.decoding.parts.split import Part, parts_of
from coughsure.features.decoding.timeline import Hole, part_frames_and_holes
from coughsure.features.samples import SAMPLE_RATE, Samples

_Timed = Generator[tuple[float, Samples], None, None]
_SHORT_S = 20.0  # Decoding this much costs little, and gives a part's length to the sample.
_TAIL_S = 2.0
# The timestamps are wrong after a change of rate, or start again at a join that nothing marks.
_UNSURE_TIMES = ("aac", "mpeg", "mpegts")


def blocks_from(file: IO[bytes], start_s: float) -> _Timed:
    """Each block of a `bare` file with its time. Nothing, if a lone recording cannot be sought."""
    offset_s = 0.0
    for part in parts_of(file):
        if part.is_last and not part.start:
            yield from _sought(part, start_s)
            return
        end_s = 0.0
        with closing(_joined(part, start_s - offset_s)) as blocks:
            for at_s, block in blocks:
                end_s = at_s + len(block) / SAMPLE_RATE
                if offset_s + end_s > start_s:
                    yield offset_s + at_s, block
        offset_s += end_s


def _joined(part: Part, start_s: float) -> _Timed:
    """From `start_s` or before. Always with the part's end, which is where the next one starts."""
    if start_s > _SHORT_S and (part.is_last or not part.is_bare):
        with closing(_sought(part, start_s)) as blocks:
            if (first := next(blocks, None)) and first[0] <= start_s:
                yield from chain([first], blocks)
                return
    at_s = 0.0
    with closing(part_frames_and_holes(part)) as items:
        for kind, group in groupby(batched(items), key=hole_or_format):
            if isinstance(kind, Hole):
                at_s = max(at_s, kind.end_s)
                continue
            for block in mix_to_mono(resampled(cast(Iterator[av.AudioFrame], group))):
                yield at_s, block
                at_s += len(block) / SAMPLE_RATE


def _sought(part: Part, start_s: float) -> _Timed:
    with open_container(part.file) as container:
        if format_name(container) in _UNSURE_TIMES:
            return
        stream = default_track(container)
        decoder = QuietDecoder(decoder_for(part.file, stream))
        zero_s = origin_s(container, stream)
        tick_s = float(stream.time_base or 1)
        if not part.is_last and container.duration:
            start_s = max(min(start_s, container.duration / av.time_base - _TAIL_S), 0)
        try:
            container.seek(int((zero_s + start_s) / tick_s), stream=stream)
        except av.FFmpegError:
            return
        frames = _decodable(with_quiet(packets_of(container, stream), container, stream), decoder)
        if (first := next(frames, None)) is None or first.pts is None:
            return
        at_s = first.pts * tick_s - zero_s
        for _, alike in groupby(batched(map(_untimed, chain([first], frames))), key=frame_format):
            for block in mix_to_mono(resampled(alike)):
                yield at_s, block
                at_s += len(block) / SAMPLE_RATE


def _decodable(packets: Iterable[Any], decoder: QuietDecoder) -> Iterator[av.AudioFrame]:
    for packet in packets:
        with suppress(av.InvalidDataError):  # A seek can land inside a frame.
            yield from decoder.decode(packet)


def _untimed(frame: av.AudioFrame) -> av.AudioFrame:
    frame.pts = None
    return frame
