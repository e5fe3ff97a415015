"""A clip's frames reduced to one vector: its timbre, envelope, modulations and harmonics.

Frames count by how loud they are, so the silence around a sound changes little. Skewed
quantities are logged, because the classifiers compare summaries by Euclidean distance.
"""

import numpy as np

from coughsure.features.describing.frames import Frames
from coughsure.features.describing.summaries import envelope, harmonics, modulation, timbre
from coughsure.features.samples import Floats, Samples

__all__ = ["arrays", "summarise"]


def summarise(samples: Samples, frames: Frames) -> dict[str, Floats]:
    """Each family of summaries by name, for an excerpt and its frames."""
    audible = ((frames.level_db + 40) / 20).clip(0, 1)
    audible /= audible.sum()
    amplitude = 10 ** (frames.level_db / 20)
    weights = (audible + amplitude / amplitude.sum()) / 2
    families = {
        "timbre": timbre.summarise(frames, weights),
        "envelope": envelope.summarise(samples, frames, audible),
        "modulation": modulation.summarise(frames, weights),
        "harmonics": harmonics.summarise(samples, weights),
    }
    return {
        name: np.concatenate(parts, axis=None, dtype=np.float32) for name, parts in families.items()
    }
