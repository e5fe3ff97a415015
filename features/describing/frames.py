"""Samples to frames: mel levels, MFCC, chroma and zero-crossing rate, every 16 ms."""

from dataclasses import dataclass

import numpy as np

from coughsure.features.describing.excerpt import with_margins
from coughsure.features.describing.filters import chroma_bank, cosine_bank, hann_window, mel_bank
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples

N_FFT = 512
HOP = 256
FRAME_RATE = SAMPLE_RATE / HOP
N_MELS = 64
N_MFCC = 20
FLOOR_DB = -60.0


@dataclass(frozen=True)
class Frames:
    """One row for each frame. Levels are in dB below the clip's peak, so gain does not matter."""

    power: Floats  # (frames, 257)
    mel_db: Floats  # (frames, 64)
    mfcc: Floats  # (frames, 20)
    chroma: Floats  # (frames, 12), the strongest pitch class at 1
    zcr: Floats  # (frames,), crossings per sample
    level_db: Floats  # (frames,)

    def paper_values(self) -> Floats:
        """Nguyen and Luo's 13 MFCC, 12 chroma and zero-crossing rate. Shape (frames, 26)."""
        return np.column_stack([self.mfcc[:, :13], self.chroma, self.zcr])


def compute_frames(samples: Samples) -> Frames:
    power = power_spectrogram(samples, n_fft=N_FFT, hop=HOP)
    mel_db = decibels(power @ mel_bank(N_FFT, N_MELS))
    chroma = power @ chroma_bank(N_FFT)
    return Frames(
        power=power,
        mel_db=mel_db,
        mfcc=mel_db @ cosine_bank(N_MELS, N_MFCC),
        chroma=chroma / chroma.max(axis=1, keepdims=True).clip(np.finfo(np.float32).tiny),
        zcr=_zero_crossing_rate(samples),
        level_db=decibels(power.sum(axis=1)),
    )


def power_spectrogram(samples: Samples, *, n_fft: int, hop: int) -> Floats:
    """Hann-windowed frames centred on multiples of `hop`. Shape (frames, n_fft / 2 + 1)."""
    stretches = windows(with_margins(samples, n_fft // 2), n_fft, hop)
    # Unless it is given a scale, NumPy transforms float32 in double precision, at half the speed.
    spectrum = np.fft.rfft(stretches * (hann_window(n_fft) * n_fft), norm="forward")
    return np.square(np.abs(spectrum))


def windows(samples: Floats, size: int, hop: int) -> Floats:
    """`sliding_window_view(samples, size)[::hop]`, in a fraction of the time."""
    samples = np.ascontiguousarray(samples)
    shape, step = ((len(samples) - size) // hop + 1, size), samples.itemsize
    return np.ndarray(shape, samples.dtype, samples, strides=(hop * step, step))


def centroid_and_bandwidth(shares: Floats, frequencies: Floats) -> tuple[Floats, Floats]:
    """Of each row of `shares`, a spectrum that sums to 1."""
    centroid = shares @ frequencies
    return centroid, np.sqrt((shares * np.square(frequencies - centroid[:, None])).sum(axis=1))


def decibels(power: Floats, floor_db: float = FLOOR_DB) -> Floats:
    """Power in dB below its own largest value, floored."""
    peak = max(float(power.max()), 1e-30)
    return 10 * np.log10(np.maximum(power / peak, 10 ** (floor_db / 10)))


def _zero_crossing_rate(samples: Samples) -> Floats:
    """A frame spans two hops. A crossing into its first sample is not its own."""
    negative = samples < -1e-10
    crossings = np.zeros((len(samples) // HOP + 2, HOP), np.uint8)
    crossings.ravel()[HOP + 1 : HOP + len(samples)] = negative[1:] != negative[:-1]
    by_hop = crossings.sum(axis=1, dtype=np.uint16)
    return (by_hop[:-1] + by_hop[1:] - crossings[:-1, 0]) / np.float32(N_FFT)
