"""Where the encoder hears a cough or a sneeze begin, and how long each goes on."""

import numpy as np
from numpy.typing import NDArray

from coughsure.features.encoding.encoder import FRAMES_PER_STEP, Phase
from coughsure.features.encoding.levels import running_maximum
from coughsure.features.samples import Floats

# In steps of 32 ms. Even in a fast bout, two coughs begin over 0.2 s apart.
LEAST_APART = 7
LONGEST = 31
_SHORTEST = 6
_RENEWED_WITHIN = 19
_LEAST_RISE = 10  # in power
# Far under what is counted: the classifier decides, and doubtful sounds can be listened to.
_LEAST_CHANCE = 0.02


def find_onsets(chance: Floats, least: float = _LEAST_CHANCE) -> NDArray[np.intp]:
    """The steps at which `chance` is higher than at any other nearby. Of equals, the first."""
    nearby = running_maximum(np.pad(chance, LEAST_APART - 1), LEAST_APART - 1)
    before, after = nearby[: len(chance)], nearby[LEAST_APART:]
    return np.flatnonzero((chance > least) & (chance > before) & (chance >= after))


def after_pauses(onsets: NDArray[np.intp], chance: Floats, power: Floats) -> NDArray[np.intp]:
    """Without those that only renew the sound before them. `power` is that of each frame.

    The throat closes between two coughs. People who time coughs take a burst with no such pause
    before it for a part of the first.
    """
    smooth = np.convolve(power, np.ones(3) / 3, mode="same")
    kept: list[int] = []
    for onset in onsets.tolist():
        frame = onset * FRAMES_PER_STEP
        if kept and onset - kept[-1] <= _RENEWED_WITHIN and chance[kept[-1]] > 0.5:
            background = 2 * smooth[max(0, frame - 60) : frame + 60].min()
            pause, burst = smooth[frame - 5 : frame + 2].min(), smooth[frame : frame + 10].max()
            if burst - background < _LEAST_RISE * (pause - background):
                continue
        kept.append(onset)
    return np.array(kept, np.intp)


def onset_chance(chances: Floats) -> Floats:
    return chances[:, Phase.COUGH_ONSET] + chances[:, Phase.SNEEZE_ONSET]


def find_ends(chances: Floats, onsets: NDArray[np.intp]) -> NDArray[np.intp]:
    """Each sound lasts until the encoder no longer hears it, or the next one begins."""
    is_over = np.flatnonzero(chances[:, Phase.OTHER] > 0.5)
    ends = np.append(is_over, len(chances))[np.searchsorted(is_over, onsets + _SHORTEST)]
    return np.minimum.reduce([ends, onsets + LONGEST, np.append(onsets, len(chances))[1:]])
