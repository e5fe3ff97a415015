"""Comfort noise for the frames that an AMR encoder sends in quiet, which FFmpeg does not decode."""

from collections import deque
from typing import Any

import av
import numpy as np

# By the first byte of a frame: a description of the noise, or no data.
_AMR_QUIET = {"amrnb": {8, 9, 10, 11, 15}, "amrwb": {9, 15}}
_AMR_RATE = {"amrnb": 8_000, "amrwb": 16_000}
_AMR_FRAME_S = 0.02
_HANGOVER_FRAMES = 7  # An encoder sends this much of the background before it falls silent.
_DESCRIBED_EVERY = 8  # frames of quiet. A longer wait is a true gap.
_FAINT = 1e-4


class QuietDecoder:
    """A decoder, with comfort noise for the AMR frames for which FFmpeg has none."""

    def __init__(self, decoder: av.AudioCodecContext) -> None:
        self._decoder = decoder
        self._kinds = _AMR_QUIET.get(decoder.name)
        self._recent: deque[av.AudioFrame] = deque(maxlen=_HANGOVER_FRAMES)
        self._shape: Any = None
        self._quiet_pts: int | None = None  # of the last packet, if it was quiet
        self._overlap: Any = 0.0
        self._random = np.random.default_rng(0) if self._kinds else None

    def decode(self, packet: Any) -> list[av.AudioFrame]:
        if not self._kinds or packet is None or not packet.size:
            return self._decoder.decode(packet)
        head = memoryview(packet)[0]
        frames = [self._comfort(pts) for pts in self._left_out(packet)]
        if head & 0x83 or head >> 3 not in self._kinds:
            heard = self._decoder.decode(packet)
            self._recent += heard
            self._shape = self._quiet_pts = None
            return frames + heard
        self._quiet_pts = packet.pts
        return [*frames, self._comfort(packet.pts)]

    def _left_out(self, packet: Any) -> list[int]:
        """The times of the frames with no data that a container dropped before this packet."""
        if self._quiet_pts is None or packet.pts is None or not packet.time_base:
            return []
        step = _AMR_FRAME_S / packet.time_base
        count = round((packet.pts - self._quiet_pts) / step)
        numbers = range(1, count if count <= _DESCRIBED_EVERY else 0)
        return [self._quiet_pts + round(number * step) for number in numbers]

    def _comfort(self, pts: int | None) -> av.AudioFrame:
        frame = av.AudioFrame.from_ndarray(self._noise()[None], self._decoder.format.name, "mono")
        frame.sample_rate, frame.pts = _AMR_RATE[self._decoder.name], pts
        return frame

    def _noise(self) -> Any:
        """With the spectrum of the background that came last."""
        assert self._random is not None
        count = round(_AMR_RATE[self._decoder.name] * _AMR_FRAME_S)
        if self._shape is None:
            window = np.hanning(count)
            heard = [each.to_ndarray()[0, :count] * window for each in self._recent]
            # The median leaves out the end of a sound, and is 0.69 of the mean for noise.
            spectra = np.abs(np.fft.rfft(heard or [window * 0], 2 * count)) ** 2
            power = np.median(spectra, axis=0) / 0.69 / (window**2).sum()
            self._shape = np.sqrt(np.maximum(power, _FAINT**2))
        white = np.fft.rfft(self._random.standard_normal(2 * count))
        fade = np.sin(np.pi * (np.arange(2 * count) + 0.5) / (2 * count))
        noise = np.fft.irfft(white * self._shape) * fade
        samples, self._overlap = noise[:count] + self._overlap, noise[count:]
        return samples.astype(np.float32)
