"""Pictures of a sound: a thumbnail too coarse to carry speech, and one in full of kept audio."""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from coughsure.features.samples import SAMPLE_RATE, Floats, Samples
from coughsure.features.support.errors import CoughsureError

_VERSION = 1
_BANDS = 12
_MAX_STEPS = 16
_MIN_STEP = SAMPLE_RATE // 8  # longer than most speech sounds, so that neighbours blur together
_LEVELS = 8
_RANGE_DB = 48
_EDGES_HZ = np.geomspace(100, SAMPLE_RATE / 2, _BANDS + 1)
_QUIET, _LOUD = (244, 247, 250), (8, 48, 107)
_PNG_SHAPE = (96, 128)
_WINDOW, _HOP = 400, 48  # 25 ms and 3 ms
_DETAILED_RANGE_DB, _DETAILED_LEVELS = 65, 64


def thumbnail(samples: Samples) -> bytes:
    """A version byte, then a level for each band of each step. It holds no pitch or phase."""
    steps = min(max(len(samples) // _MIN_STEP, 1), _MAX_STEPS)
    # As `np.array_split` cuts them: the first steps are one sample longer than the rest.
    length, longer = divmod(len(samples), steps)
    cut = longer * (length + 1)
    groups = (
        samples[:cut].reshape(longer, length + 1),
        samples[cut:].reshape(steps - longer, length),
    )
    power = np.vstack([_band_powers(parts) for parts in groups if len(parts)])
    below_peak_db = 10 * np.log10(np.maximum(power / max(power.max(), 1e-20), 1e-20))
    levels = np.clip((1 + below_peak_db / _RANGE_DB) * _LEVELS, 0, _LEVELS - 1)
    return bytes([_VERSION]) + levels.astype(np.uint8).tobytes()


def to_png(thumbnail: bytes) -> bytes:
    """Time runs to the right and frequency upwards. Louder is darker."""
    cells = np.frombuffer(thumbnail[1:], np.uint8)
    if not len(cells) or thumbnail[0] != _VERSION or len(cells) % _BANDS or cells.max() >= _LEVELS:
        raise CoughsureError("the spectrogram is damaged, or from a newer coughsure")
    grid = cells.reshape(-1, _BANDS).T[::-1]
    height, width = _PNG_SHAPE
    pixels = grid[np.arange(height) * _BANDS // height]
    pixels = pixels[:, np.arange(width) * grid.shape[1] // width]
    return _png(pixels, _LEVELS)


def detailed_png(samples: Samples) -> bytes:
    """As `to_png`, with frequency on an even scale from 0 to 8 kHz. It can carry speech."""
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(samples, _WINDOW // 2), _WINDOW)
    power = np.abs(np.fft.rfft(frames[::_HOP] * np.hanning(_WINDOW), 512)) ** 2
    below_peak_db = 10 * np.log10(np.maximum(power / max(power.max(), 1e-20), 1e-20))
    levels = np.clip(1 + below_peak_db / _DETAILED_RANGE_DB, 0, 1) * (_DETAILED_LEVELS - 1)
    return _png(levels.astype(np.uint8).T[::-1], _DETAILED_LEVELS)


def _png(pixels: NDArray[np.uint8], levels: int) -> bytes:
    height, width = pixels.shape
    rows = np.pad(pixels, ((0, 0), (1, 0)))  # Each row starts with its filter: none.
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        [
            _chunk(b"IHDR", struct.pack(">2I5B", width, height, 8, 3, 0, 0, 0)),  # 8-bit palette
            _chunk(b"PLTE", np.linspace(_QUIET, _LOUD, levels).astype(np.uint8).tobytes()),
            _chunk(b"IDAT", zlib.compress(rows.tobytes())),
            _chunk(b"IEND", b""),
        ]
    )


def _band_powers(parts: Samples) -> Floats:
    """Shape (parts, bands)."""
    size = max(parts.shape[1], _MIN_STEP)
    power = np.abs(np.fft.rfft(parts * np.hamming(parts.shape[1]), size)) ** 2
    starts = np.searchsorted(np.fft.rfftfreq(size, 1 / SAMPLE_RATE), _EDGES_HZ[:-1])
    return np.add.reduceat(power, starts, axis=1)


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
