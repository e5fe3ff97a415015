"""The features of SymDetector (Sun et al., 2015), for the loudest event of a clip."""

import numpy as np

from coughsure.features.describing.filters import hann_window
from coughsure.features.describing.frames import centroid_and_bandwidth
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples, check_clip

_FRAME = SAMPLE_RATE // 20  # 50 ms
_WINDOW_FRAMES = 80  # 4 s
_ROLL_OFFS = (0.1, 0.5, 0.9)
_QUIET = 1e-3  # of the peak's energy: keeps the ratio finite when the peak opens or ends an event


def symdetector_fields(samples: Samples) -> dict[str, Floats]:
    """Fifteen values. Three describe the envelope: length in seconds, the log ratio of energy
    before and after the peak, and the log of peak RMS over the window's mean. Then come the means
    over the event's frames, and the deviations, of ZCR and of five frequencies in kHz: centroid,
    bandwidth and three roll-offs.
    """
    check_clip(samples)
    centred = np.pad(samples - samples.mean(dtype=float), (0, -len(samples) % _FRAME))
    frames = centred.reshape(-1, _FRAME)
    rms = np.sqrt(np.square(frames).mean(axis=1))
    peak = int(rms.argmax())
    window = rms[max(peak - _WINDOW_FRAMES // 2, 0) : peak + _WINDOW_FRAMES // 2]
    quiet = np.flatnonzero(rms <= 0.5 * window.mean())
    start = quiet[quiet < peak].max(initial=-1) + 1
    stop = quiet[quiet > peak].min(initial=len(rms))
    energy = np.square(rms / rms[peak])
    envelope = [
        (stop - start) * _FRAME / SAMPLE_RATE,
        np.log((energy[start:peak].sum() + _QUIET) / (energy[peak + 1 : stop].sum() + _QUIET)),
        np.log(rms[peak] / window.mean()),
    ]
    each = _frame_values(frames[start:stop] / rms[peak])
    return {"summary": np.concatenate([envelope, each.mean(axis=0), each.std(axis=0)])}


def _frame_values(frames: Floats) -> Floats:
    """ZCR, centroid, bandwidth and the roll-offs. Shape (frames, 6)."""
    khz = np.fft.rfftfreq(_FRAME, 1000 / SAMPLE_RATE)
    magnitude = np.abs(np.fft.rfft(frames * hann_window(_FRAME))) + 1e-12
    shares = magnitude / magnitude.sum(axis=1, keepdims=True)
    centroid, bandwidth = centroid_and_bandwidth(shares, khz)
    roll_offs = [khz[(shares.cumsum(axis=1) >= share).argmax(axis=1)] for share in _ROLL_OFFS]
    return np.column_stack([np.diff(frames < 0).mean(axis=1), centroid, bandwidth, *roll_offs])
