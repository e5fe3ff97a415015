"""Work on many clips: on every core, with a progress bar."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from joblib import Parallel, delayed
from tqdm import tqdm

_CLIPS_WORTH_A_PROCESS = 200
_Result = TypeVar("_Result")


def for_each_clip(
    work: Callable[..., _Result], arguments: Sequence[tuple[object, ...]], title: str
) -> list[_Result]:
    """What `work` makes of each clip's arguments, in order."""
    cores = -1 if len(arguments) > _CLIPS_WORTH_A_PROCESS else 1
    results = Parallel(cores, return_as="generator")(delayed(work)(*own) for own in arguments)
    return list(tqdm(results, title, len(arguments), leave=False, unit="clip", disable=None))
