"""A stretch of sound as the encoder hears it, from which each event takes a short sequence."""

import numpy as np
from numpy.typing import NDArray

from coughsure.features.describing.filters import chroma_bank, cosine_bank
from coughsure.features.describing.frames import HOP, N_FFT, N_MELS
from coughsure.features.encoding import encoder as encoding
from coughsure.features.encoding import levels as levelling
from coughsure.features.encoding.encoder import FRAMES_PER_STEP, Encoder
from coughsure.features.encoding.onsets import after_pauses, find_ends, find_onsets, onset_chance
from coughsure.features.samples import Floats, Samples

STEP = FRAMES_PER_STEP * HOP  # samples
_OFFSETS = np.arange(-2, 6)  # the steps of a sequence, from the event's onset
# In steps: no sound further from an onset than this has a part in its sequence.
CONTEXT = encoding.REACH + levelling.REACH // FRAMES_PER_STEP + 8

# So few coefficients hold the slope of the spectrum, and none of the formants that words are
# made of. Sorted, chroma says how tonal a sound is and nothing of its pitch.
_MFCC_FACTORS = np.array([1, 2, 2, 2, 2], np.float32)
_RUMBLE_BINS = 5  # under 160 Hz
_CHROMA_RANKS = [3, 8]
_CHROMA_FACTOR, _ZCR_FACTOR = 2, 4


class Passage:
    """`samples` must be whole steps, with `CONTEXT` to spare on either side of every event."""

    def __init__(self, encoder: Encoder, samples: Samples) -> None:
        self._samples = samples
        self._spectra = levelling.spectra(samples)
        self._levels = levelling.relative_levels(levelling.mel_power(self._spectra))
        self._learned = encoder.frames(self._levels)
        self.chances = encoder.chances(self._learned)

    def spans(self) -> NDArray[np.intp]:
        """The first and last step of each sound that may be a cough or a sneeze."""
        chance, power = onset_chance(self.chances), self._spectra[:, _RUMBLE_BINS:].sum(axis=1)
        onsets = after_pauses(find_onsets(chance), chance, power)
        return np.column_stack([onsets, find_ends(self.chances, onsets)])

    def sequences(self, onsets: NDArray[np.intp]) -> Floats:
        """Learned values, MFCC, chroma and zero-crossing rate. Shape (onsets, 8 steps, values)."""
        steps = onsets[:, None] + _OFFSETS
        frames = steps * FRAMES_PER_STEP
        mfcc = self._levels[frames] @ cosine_bank(N_MELS, len(_MFCC_FACTORS)) * _MFCC_FACTORS
        chroma = np.sort(self._spectra[frames] @ chroma_bank(N_FFT))
        chroma = chroma[..., _CHROMA_RANKS] / (chroma[..., -1:] + np.float32(1e-12))
        stretches = self._samples.reshape(-1, STEP)[steps]
        is_above = stretches > stretches.mean(axis=2, keepdims=True)
        zcr = np.diff(is_above).mean(axis=2, keepdims=True, dtype=np.float32)
        return np.concatenate(
            [self._learned[steps], mfcc, _CHROMA_FACTOR * chroma, _ZCR_FACTOR * zcr], axis=2
        )


def at_onset(sequences: Floats) -> Floats:
    """The learned frame of each sequence's onset."""
    return sequences[:, -_OFFSETS[0], : -(len(_MFCC_FACTORS) + len(_CHROMA_RANKS) + 1)]


def with_silence(samples: Samples, before: int, after: int) -> Samples:
    """So many steps of it, and enough to fill the last step. An offset goes on, or it clicks."""
    rest = -len(samples) % STEP
    if not (before or after or rest):
        return samples
    return np.pad(samples, (before * STEP, after * STEP + rest), constant_values=samples.mean())
