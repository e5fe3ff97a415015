"""The one decoder: a path, bytes or a stream in any common format, to mono samples at 16 kHz."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import groupby
from os import PathLike
from typing import IO, BinaryIO, NamedTuple, cast

import av
import numpy as np

from coughsure.features.decoding.blocks import (
    BLOCK_S,
    MAX_CHANNELS,
    MAX_RATE,
    MIN_RATE,
    batched,
    frame_format,
    gap_blocks,
    hole_or_format,
    resampled,
)
from coughsure.features.decoding.containers import bare
from coughsure.features.decoding.intact import intact_frames
from coughsure.features.decoding.mixing import check_level, mix_to_mono
from coughsure.features.decoding.seeking import blocks_from
from coughsure.features.decoding.sources import opened, rewindable
from coughsure.features.decoding.timeline import UNDECODABLE, Hole, frames_and_holes
from coughsure.features.decoding.wav import decode_plain_wav
from coughsure.features.samples import (
    MAX_CLIP_BYTES,
    MAX_CLIP_S,
    SAMPLE_RATE,
    Samples,
    check_clip,
)
from coughsure.features.support.errors import AudioError

__all__ = [
    "BLOCK_S",
    "MAX_CHANNELS",
    "MAX_CLIP_SAMPLES",
    "MAX_RATE",
    "MIN_RATE",
    "Damage",
    "Source",
    "as_audio_errors",
    "load_audio",
    "stream_audio",
    "stream_channels",
    "stream_from",
    "stream_timed",
]

Source = str | PathLike[str] | bytes | BinaryIO

# Over all channels: the longest clip at 48 kHz in 16 channels, or at 384 kHz in two.
MAX_CLIP_SAMPLES = 100_000_000


class Damage(NamedTuple):
    """Time with no sound, on the player's clock. A cut end or a clean join has no length."""

    start_s: float
    end_s: float
    cause: str


def load_audio(source: Source) -> Samples:
    """Decode one clip. Raises `AudioError` with the cause, and without the file's name."""
    with as_audio_errors(), opened(source) as file:
        content = _read_clip(file)
    blocks, count = [np.empty(0, np.float32)], 0
    with closing(stream_audio(content, MAX_CLIP_SAMPLES)) as stream:
        for block in stream:
            blocks.append(block)
            count += len(block)
            if count > MAX_CLIP_S * SAMPLE_RATE:
                break  # A small file can decode to hours, and this is enough to refuse it.
    samples = np.concatenate(blocks)
    check_clip(samples)
    return samples


def stream_audio(source: Source, max_samples: float = math.inf) -> Generator[Samples, None, None]:
    """Decode a recording of any length in constant memory, in blocks of up to about `BLOCK_S` s.

    Truncation may show only at the end, so `AudioError` can follow some good blocks.
    `max_samples` limits the samples of all channels together.
    """
    return _stream(source, mix_to_mono, max_samples)


def stream_timed(
    source: Source, on_damage: Callable[[Damage], object]
) -> Generator[Samples, None, None]:
    """As `stream_audio`, but on the clock that a player shows, and past any damage.

    Lost time comes as `Gap` blocks of silence, so all the blocks add up to the recording's length.
    Pass them to `detect` as they are. `on_damage` gets each `Damage` in order, before its silence.
    Raises `AudioError` for a file with no sound left, or one past a limit.
    """
    count = 0
    with _bare_file(source) as file, closing(frames_and_holes(file)) as items:
        for kind, group in groupby(batched(items), key=hole_or_format):
            if not isinstance(kind, Hole):
                for block in mix_to_mono(resampled(cast(Iterator[av.AudioFrame], group))):
                    count += len(block)
                    yield block
                continue
            end = max(count, round(kind.end_s * SAMPLE_RATE))
            on_damage(Damage(count / SAMPLE_RATE, end / SAMPLE_RATE, kind.cause))
            yield from gap_blocks(end - count)
            count = end


def stream_from(source: Source, start_s: float) -> Generator[tuple[float, Samples], None, None]:
    """Seek in an intact recording. Each block comes with its time, from `start_s` or near it."""
    with _bare_file(source) as file:
        yield from blocks_from(file, start_s)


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
    with _bare_file(source) as file, closing(intact_frames(file, max_samples)) as frames:
        # Joined files and radio captures change their format midway.
        for _, alike in groupby(batched(frames), key=frame_format):
            yield from mix(resampled(alike))


@contextmanager
def _bare_file(source: Source) -> Iterator[IO[bytes]]:
    """Open the source, and turn what the system or FFmpeg raises meanwhile into `AudioError`."""
    with as_audio_errors(), rewindable(source) as file:
        try:
            yield bare(file)
        except av.FFmpegError as error:
            raise AudioError(UNDECODABLE) from error


@contextmanager
def as_audio_errors() -> Iterator[None]:
    """Turn what the system raises into `AudioError`, without the file's name."""
    try:
        yield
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
