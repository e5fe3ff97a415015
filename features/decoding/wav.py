"""WAV with NumPy alone, for devices that have no decoder."""

import io
import math
import struct
import wave
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from coughsure.features.decoding.mixing import check_level
from coughsure.features.decoding.parts.split import Part, parts_of
from coughsure.features.decoding.sizes import check_stated_size, read_at, wav_size_is_wrong
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples
from coughsure.features.support.errors import AudioError

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_ENCODINGS = {(_PCM, 8), (_PCM, 16), (_PCM, 24), (_PCM, 32), (_FLOAT, 32), (_FLOAT, 64)}
_PLAIN_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")
_MIN_RATE, _MAX_RATE = 1_000, 768_000
_FILTER_ZEROS = 8
_BAD_HEADER = "the WAV header is damaged"
# A mix with less than this share of the loudest channel's power has cancelled itself.
_CANCELLED_POWER = 0.1


def encode_wav(samples: Floats, rate: int = SAMPLE_RATE) -> bytes:
    """Return mono samples, full scale at 1, as a 16-bit WAV file. Louder samples are clipped."""
    steps = np.clip(np.round(samples * 2**15), -(2**15), 2**15 - 1).astype(np.int16)
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as file:
        file.setnchannels(1)
        file.setsampwidth(2)
        file.setframerate(rate)
        file.writeframes(steps.tobytes())
    return buffer.getvalue()


def decode_plain_wav(content: bytes) -> Samples | None:
    """The samples of a file just as `encode_wav` writes it at 16 kHz. None for any other file."""
    size = len(content) - _PLAIN_HEADER.size
    layout = (_PCM, 1, SAMPLE_RATE, 2 * SAMPLE_RATE, 2, 16)
    plain = (b"RIFF", len(content) - 8, b"WAVEfmt ", 16, *layout, b"data", size)
    if size <= 0 or size % 2 or _PLAIN_HEADER.unpack_from(content) != plain:
        return None
    return np.frombuffer(content, "<i2", offset=_PLAIN_HEADER.size) / np.float32(2**15)


class WavFile:
    """A WAV or RF64 file from which windows are read by seeking, so that no other is decoded.

    The `wave` module is not used to read: it refuses floats, and finds no audio in a file whose
    recorder never filled in the size. Recordings that were joined come at the first one's rate.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb", buffering=0) as file, self._named_errors():
            self._sounds = [_Sound(part) for part in parts_of(file)]
        self.rate: int = self._sounds[0].rate

    def read(self, start_s: float, duration_s: float) -> Samples:
        """Return a window as mono samples at `rate`, cut short where the file ends."""
        first, count = round(start_s * self.rate), round(duration_s * self.rate)
        pieces: list[Floats] = [np.empty(0)]
        with self.path.open("rb", buffering=0) as file, self._named_errors():
            for sound in self._sounds:
                length = sound.frames * self.rate // sound.rate
                if (taken := min(count, length - first)) > 0:
                    pieces.append(sound.read_at_rate(file, first, taken, self.rate))
                    count -= taken
                first = max(first - length, 0)
        return np.concatenate(pieces).astype(np.float32)

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except AudioError as error:
            raise AudioError(f"{self.path}: {error}") from error


class _Sound:
    """The samples of one recording in a file."""

    def __init__(self, part: Part) -> None:
        layout = _find_audio(part.file)
        self._offset = part.start + part.file.tell()
        if read_at(part.file, 0, 4) == b"RIFF":
            wav_size_is_wrong(part.file)  # Both refuse a recording that is cut short.
        else:
            check_stated_size(part.file)
        self._encoding, self._channels, rate, self._bits = struct.unpack_from("<HHI6xH", layout)
        if self._encoding == _EXTENSIBLE:
            self._encoding = int.from_bytes(layout[24:26], "little")
        if (self._encoding, self._bits) not in _ENCODINGS:
            raise AudioError("only uncompressed WAV (PCM or float) can be read")
        if not self._channels or not _MIN_RATE <= rate <= _MAX_RATE:
            raise AudioError(_BAD_HEADER)
        self.rate: int = rate
        self._frame_bytes = self._channels * self._bits // 8
        self.frames: int = (part.extent.end - self._offset) // self._frame_bytes

    def read_at_rate(self, file: IO[bytes], first: int, count: int, rate: int) -> Floats:
        if rate == self.rate:
            return self._read(file, first, count)
        step = self.rate / rate
        times = np.arange(first, first + count) * step
        reach = math.ceil(_FILTER_ZEROS * step)
        low = max(int(times[0]) - reach, 0)
        samples = self._read(file, low, min(int(times[-1]) + reach + 2, self.frames) - low)
        if step > 1:  # What the lower rate cannot hold would fold back into it.
            taps = np.sinc(np.arange(-reach, reach + 1) / step) * np.hanning(2 * reach + 1)
            samples = np.convolve(samples, taps / taps.sum())[reach:-reach]
        return np.interp(times - low, np.arange(len(samples)), samples)

    def _read(self, file: IO[bytes], first: int, count: int) -> Floats:
        at = self._offset + first * self._frame_bytes
        samples = self._decode(read_at(file, at, count * self._frame_bytes))
        check_level(samples)
        return _mono(samples.reshape(-1, self._channels))

    def _decode(self, raw: bytes) -> Floats:
        width = self._bits // 8
        if self._encoding == _FLOAT:
            return np.frombuffer(raw, f"<f{width}")
        octets = np.frombuffer(raw, np.uint8)
        if width == 1:  # the only unsigned width
            return octets / 128 - 1
        widened = np.zeros((len(octets) // width, 4), np.uint8)
        widened[:, -width:] = octets.reshape(-1, width)
        return widened.view("<i4").ravel() / 2**31


def _find_audio(file: IO[bytes]) -> bytes:
    """Move to the first sample, and return the format chunk."""
    header = read_at(file, 0, 12)
    if header[:4] not in (b"RIFF", b"RF64", b"BW64") or header[8:] != b"WAVE":
        raise AudioError("not a WAV file")
    layout = b""
    while len(chunk := file.read(8)) == 8:
        name, size = struct.unpack("<4sI", chunk)
        if name == b"data" and len(layout) >= 16:
            return layout
        next_chunk = file.tell() + size + size % 2
        if name == b"fmt ":
            layout = file.read(min(size, 40))
        file.seek(next_chunk)
    raise AudioError(_BAD_HEADER)


def _mono(frames: Floats) -> Floats:
    """The mean of the channels, or the first loud one where the others cancel it or are dead."""
    mix: Floats = frames.mean(axis=1)
    if frames.shape[1] == 1 or not len(frames):
        return mix
    power = frames.var(axis=0)
    if mix.var() < _CANCELLED_POWER * power.max():
        return frames[:, np.argmax(power >= power.max() / 2)]
    return mix
