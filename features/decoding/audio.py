"""The one decoder: a path, bytes or a stream in any common format, to mono samples at 16 kHz."""

import io
import math
import shutil
import tempfile
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import chain, groupby
from os import PathLike
from pathlib import Path
from typing import IO, Any, BinaryIO, NamedTuple, TypeVar, cast

import av
import numpy as np
from av.container import InputContainer

from coughsure.features.decoding.containers import (
    bare,
    check_complete,
    decoder_for,
    default_track,
    open_container,
)
from coughsure.features.decoding.mixing import check_level, mix_to_mono
from coughsure.features.decoding.timeline import UNDECODABLE, Hole, frames_and_holes
from coughsure.features.decoding.wav import decode_plain_wav
from coughsure.features.samples import (
    MAX_CLIP_BYTES,
    MAX_CLIP_S,
    SAMPLE_RATE,
    Gap,
    Samples,
    check_clip,
)
from coughsure.features.support.errors import AudioError

Source = str | PathLike[str] | bytes | BinaryIO
_Item = TypeVar("_Item", bound=av.AudioFrame | Hole)

MIN_RATE, MAX_RATE = 2_000, 384_000
MAX_CHANNELS = 16
# Over all channels: the longest clip at 48 kHz in 16 channels, or at 384 kHz in two.
MAX_CLIP_SAMPLES = 100_000_000
BLOCK_S = 10
_MAX_BLOCK_SAMPLES = 480_000  # Keeps memory small at high rates.
_BATCH_SAMPLES = 32_000  # The resampler copies what it gets, and this much stays in the cache.
_FULL_SCALE = {"s16": 2.0**15, "s32": 2.0**31, "flt": 1.0}


class Damage(NamedTuple):
    """Time with no sound, on the player's clock. A cut end or a clean join has no length."""

    start_s: float
    end_s: float
    cause: str


def load_audio(source: Source) -> Samples:
    """Decode one clip. Raises `AudioError` with the cause, and without the file's name."""
    with _opened(source) as file:
        content = _read_clip(file)
    blocks, count = [np.empty(0, np.float32)], 0
    with closing(_stream(content, mix_to_mono, MAX_CLIP_SAMPLES)) as stream:
        for block in stream:
            blocks.append(block)
            count += len(block)
            if count > MAX_CLIP_S * SAMPLE_RATE:
                break  # A small file can decode to hours, and this is enough to refuse it.
    samples = np.concatenate(blocks)
    check_clip(samples)
    return samples


def stream_audio(source: Source) -> Generator[Samples, None, None]:
    """Decode a recording of any length in constant memory, in blocks of up to about `BLOCK_S` s.

    Truncation may show only at the end, so `AudioError` can follow some good blocks.
    """
    return _stream(source, mix_to_mono)


def stream_timed(
    source: Source, on_damage: Callable[[Damage], object]
) -> Generator[Samples, None, None]:
    """As `stream_audio`, but on the clock that a player shows, and past any damage.

    Lost time comes as `Gap` blocks of silence, so all the blocks add up to the recording's length.
    Pass them to `detect` as they are. `on_damage` gets each `Damage` in order, before its silence.
    Raises `AudioError` for a file with no sound left, or one past a limit.
    """
    count = 0
    with (
        _opened(source) as opened,
        _rewindable(opened) as file,
        closing(frames_and_holes(file)) as items,
    ):
        for kind, group in groupby(_batches(items), key=_hole_or_format):
            if not isinstance(kind, Hole):
                for block in mix_to_mono(_resample(cast(Iterator[av.AudioFrame], group))):
                    count += len(block)
                    yield block
                continue
            end = max(count, round(kind.end_s * SAMPLE_RATE))
            on_damage(Damage(count / SAMPLE_RATE, end / SAMPLE_RATE, kind.cause))
            while length := min(end - count, BLOCK_S * SAMPLE_RATE):
                count += length
                yield np.zeros(length, np.float32).view(Gap)


def stream_from(source: Source, start_s: float) -> Generator[tuple[float, Samples], None, None]:
    """Seek in an intact recording. Each block comes with its time, from `start_s` or near it."""
    with _opened(source) as opened, _rewindable(opened) as file, open_container(file) as container:
        stream = default_track(container)
        decoder = decoder_for(file, stream)
        origin_s = (container.start_time or 0) / av.time_base
        tick_s = float(stream.time_base or 1)
        try:
            container.seek(int((origin_s + start_s) / tick_s), stream=stream)
        except av.FFmpegError:
            return
        frames = _decodable(container.demux(stream), decoder)
        if (first := next(frames, None)) is None or first.pts is None:
            return
        at_s = first.pts * tick_s - origin_s
        batches = _batches(map(_untimed, chain([first], frames)))
        for _, alike in groupby(batches, key=_frame_format):
            for block in mix_to_mono(_resample(alike)):
                yield at_s, block
                at_s += len(block) / SAMPLE_RATE


def _decodable(packets: Iterable[Any], decoder: av.AudioCodecContext) -> Iterator[av.AudioFrame]:
    for packet in packets:
        with suppress(av.InvalidDataError):  # A seek can land inside a frame.
            yield from decoder.decode(packet)


def _untimed(frame: av.AudioFrame) -> av.AudioFrame:
    frame.pts = None
    return frame


def stream_channels(source: Source) -> Generator[Samples, None, None]:
    """As `stream_audio`, with the channels kept apart: blocks of shape (samples, channels)."""
    return _stream(source, _unmixed)


def _unmixed(blocks: Iterable[Samples]) -> Iterator[Samples]:
    for block in blocks:
        check_level(block)
        yield block


def _stream(
    source: Source,
    mix: Callable[[Iterable[Samples]], Iterator[Samples]],
    max_samples: float = math.inf,
) -> Generator[Samples, None, None]:
    # What devices send takes FFmpeg longer to open than NumPy to decode.
    plain = decode_plain_wav(source) if isinstance(source, bytes) else None
    if plain is not None and len(plain) <= BLOCK_S * SAMPLE_RATE:
        yield from mix([plain[:, None]])
        return
    with _opened(source) as opened, _rewindable(opened) as file, open_container(file) as container:
        batches = _batches(_decode(file, container, max_samples))
        # Joined files and radio captures change their format midway.
        for _, alike in groupby(batches, key=_frame_format):
            yield from mix(_resample(alike))


@contextmanager
def _opened(source: Source) -> Iterator[IO[bytes]]:
    """Open the source, and turn what the system or FFmpeg raises meanwhile into `AudioError`."""
    try:
        if isinstance(source, str | PathLike):
            with Path(source).open("rb") as file:
                yield file
        else:
            yield io.BytesIO(source) if isinstance(source, bytes) else source
    except av.FFmpegError as error:
        raise AudioError(UNDECODABLE) from error
    except FileNotFoundError:
        raise AudioError("no such file") from None
    except IsADirectoryError:
        raise AudioError("a directory, not an audio file") from None
    except OSError as error:
        raise AudioError(f"cannot be read: {error.strerror or error}") from error


def _read_clip(file: IO[bytes]) -> bytes:
    """Read in chunks: a pipe may give only a part at a time, and may never end."""
    chunks, size = [], 0
    while chunk := file.read(1 << 20):
        chunks.append(chunk)
        size += len(chunk)
        if size > MAX_CLIP_BYTES:
            raise AudioError(f"too large: a clip may take at most {MAX_CLIP_BYTES // 10**6} MB")
    return b"".join(chunks)


@contextmanager
def _rewindable(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """MP4 keeps its index at the end, so a pipe is first copied to a private, unnamed file."""
    with ExitStack() as stack:
        if not file.seekable() or file.tell():
            copy = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(file, copy)
            file = copy
        yield bare(file)


def _decode(
    file: IO[bytes], container: InputContainer, max_samples: float
) -> Iterator[av.AudioFrame]:
    stream = default_track(container)
    decoder = decoder_for(file, stream)
    decoded_s, count, undecodable = 0.0, 0, False
    for packet in container.demux(stream):
        try:
            frames = decoder.decode(packet)
        except av.InvalidDataError:
            undecodable = True
            continue
        for frame in frames:
            # A tag or padding after the last frame is harmless. A hole in the sound is not.
            if undecodable and decoded_s:
                raise AudioError("damaged: part of the audio cannot be decoded")
            undecodable = False
            count += frame.samples * frame.layout.nb_channels
            if count > max_samples:
                raise AudioError(
                    f"too long for its rate and channels: a clip may hold {max_samples:,} samples"
                )
            decoded_s += frame.samples / frame.sample_rate
            frame.pts = None
            yield frame
    if undecodable and not decoded_s:
        raise AudioError(UNDECODABLE)
    check_complete(file, container, decoded_s)


def _frame_format(frame: av.AudioFrame) -> tuple[str, str, int]:
    return frame.format.name, frame.layout.name, frame.sample_rate


def _hole_or_format(item: av.AudioFrame | Hole) -> Hole | tuple[str, str, int]:
    return item if isinstance(item, Hole) else _frame_format(item)


def _batches(items: Iterable[_Item]) -> Iterator[_Item | av.AudioFrame]:
    """Join frames, as all that is done to one is costly. No batch spans two blocks or formats."""
    queue, left_of_block = av.AudioFifo(), 0
    for item in items:
        if not isinstance(item, av.AudioFrame):
            yield from _emptied(queue)
            yield item
            left_of_block = 0
            continue
        try:
            queue.write(item)
        except ValueError:  # Another format. The queue tells far sooner than `_frame_format`.
            yield from _emptied(queue)
            queue, left_of_block = av.AudioFifo(), 0
            queue.write(item)
        if left_of_block <= 0:
            _check_format(item)
            left_of_block = _block_size(item)
        left_of_block -= item.samples
        if left_of_block <= 0 or queue.samples >= _BATCH_SAMPLES:
            yield from _emptied(queue)
    yield from _emptied(queue)


def _emptied(queue: av.AudioFifo) -> Iterator[av.AudioFrame]:
    if batch := queue.read():
        yield batch


def _block_size(frame: av.AudioFrame) -> int:
    return min(BLOCK_S * frame.sample_rate, _MAX_BLOCK_SAMPLES)


def _check_format(frame: av.AudioFrame) -> None:
    if (channels := frame.layout.nb_channels) > MAX_CHANNELS:
        raise AudioError(f"too many channels: {channels}, and the limit is {MAX_CHANNELS}")
    if not MIN_RATE <= frame.sample_rate <= MAX_RATE:
        raise AudioError(
            f"unsupported sample rate: {frame.sample_rate} Hz is outside {MIN_RATE} to {MAX_RATE}"
        )


def _resample(batches: Iterator[av.AudioFrame]) -> Iterator[Samples]:
    """Turn batches of one format into blocks of shape (samples, channels) at 16 kHz."""
    first = next(batches)
    # Setting up the resampler takes as long as decoding a clip, so the usual case goes without.
    ready = first.sample_rate == SAMPLE_RATE and first.format.name in _FULL_SCALE
    sample_format = first.format.name if ready else "flt"
    resampler = av.AudioResampler(sample_format, rate=SAMPLE_RATE)
    pieces, count = [], 0
    for batch in chain([first], batches, [None]):  # None flushes the resampler.
        pieces += [out.to_ndarray() for out in resampler.resample(batch)]
        count += batch.samples if batch else 0
        if pieces and (batch is None or count >= _block_size(first)):
            block = np.concatenate(pieces, axis=1, dtype=np.float32)
            block /= _FULL_SCALE[sample_format]
            yield block.reshape(-1, first.layout.nb_channels)
            pieces, count = [], 0
