"""The 26 values of Nguyen and Luo's "Cover Your Cough", over the whole clip."""

import numpy as np

from coughsure.features.describing.frames import compute_frames
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples

STEPS = 32
# librosa's defaults, written out so that a new version of it cannot change the feature set.
_N_FFT, _HOP, _N_MELS, _RANGE_DB = 2048, 512, 128, 80


def paper_fields(samples: Samples) -> dict[str, Floats]:
    """Their means over the clip, and for DTW their means over each of 32 equal stretches."""
    return _means(compute_frames(samples).paper_values())


def paper_librosa_fields(samples: Samples) -> dict[str, Floats]:
    """`paper_fields` from librosa's frames, whose first MFCC follows the recording's gain."""
    import librosa  # takes seconds to start

    samples = librosa.util.fix_length(samples, size=max(len(samples), _N_FFT))
    power = np.abs(librosa.stft(samples, n_fft=_N_FFT, hop_length=_HOP)) ** 2
    mel = librosa.feature.melspectrogram(S=power, sr=SAMPLE_RATE, n_mels=_N_MELS)
    mfcc = librosa.feature.mfcc(S=librosa.power_to_db(mel, top_db=_RANGE_DB), n_mfcc=13)
    # Left to estimate a tuning, librosa would give each clip its own pitch classes.
    chroma = librosa.feature.chroma_stft(S=power, sr=SAMPLE_RATE, tuning=0)
    zcr = librosa.feature.zero_crossing_rate(samples, frame_length=_N_FFT, hop_length=_HOP)
    return _means(np.vstack([mfcc, chroma, zcr]).T)


def _means(values: Floats) -> dict[str, Floats]:
    # Repeating frames lets a clip of any length, even under 32 frames, divide evenly.
    stretches = values.repeat(STEPS, axis=0).reshape(STEPS, len(values), -1)
    return {"sequence": stretches.mean(axis=1), "summary": values.mean(axis=0)}
