"""The nine features of Rahman et al. (2019), for the loudest 0.6 s frame of a clip."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from coughsure.features.describing.filters import cosine_bank, mel_bank
from coughsure.features.describing.frames import HOP, N_FFT, power_spectrogram
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples, check_clip

_FRAME = SAMPLE_RATE * 6 // 10
_STEP = _FRAME * 9 // 10
_CUT_OFF_HZ = 200
_FILTER_ORDER = 4
_N_MELS = 26
_TINY = 1e-20


def rahman_fields(samples: Samples) -> dict[str, Floats]:
    """MFCC 0 to 2, level in dB of full scale, deviation, kurtosis, absolute mean, absolute median
    and ZCR. A clip under 0.6 s is one short frame. Unlike our other sets, these change with gain.
    """
    check_clip(samples)
    frame = _loudest_frame(_high_pass(samples))
    mel = power_spectrogram(frame, n_fft=N_FFT, hop=HOP) @ mel_bank(N_FFT, _N_MELS)
    mfcc = 10 * np.log10(mel + _TINY).mean(axis=0) @ cosine_bank(_N_MELS, 3)
    variance = float(frame.var()) + _TINY
    waveform = [
        10 * np.log10(variance),
        np.sqrt(variance),
        np.mean(np.square(np.square(frame - frame.mean(dtype=float)) / variance)),
        np.abs(frame).mean(),
        np.median(np.abs(frame)),
        np.diff(frame < 0).mean(),
    ]
    return {"summary": np.concatenate([mfcc, waveform])}


def _high_pass(samples: Samples) -> Samples:
    """A Butterworth filter's gain, with no change of phase."""
    # The padding keeps the end from ringing into the start, and a power of two is quick.
    length = 1 << (len(samples) + N_FFT).bit_length()
    ratio = (np.fft.rfftfreq(length, 1 / SAMPLE_RATE) / _CUT_OFF_HZ) ** _FILTER_ORDER
    spectrum = np.fft.rfft(samples - samples.mean(), length) * ratio / np.hypot(1, ratio)
    return np.fft.irfft(spectrum)[: len(samples)].astype(np.float32)


def _loudest_frame(samples: Samples) -> Samples:
    """Frames overlap by 10%, and one more ends with the clip, so that no sound is left out."""
    frames = sliding_window_view(samples, min(_FRAME, len(samples)))
    return max([*frames[::_STEP], frames[-1]], key=lambda frame: float(frame.var()))
