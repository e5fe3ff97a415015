"""How far a figure could move with other speakers, whose clips are not independent."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coughsure.datasets.loading.clips import Clip


def group_resamples(clips: Sequence[Clip], draws: int = 2000) -> NDArray[np.int64]:
    """How often each clip counts in each bootstrap draw of whole groups. Shape (draws, clips)."""
    groups, owners = np.unique([(c.source, c.group) for c in clips], axis=0, return_inverse=True)
    chances = np.full(len(groups), 1 / len(groups))
    return np.random.default_rng(0).multinomial(len(groups), chances, draws)[:, owners.ravel()]
