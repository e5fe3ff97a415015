"""An encoder's records that also give `records["summary"]`, as a detection's record once did.

Released enrolments hold summaries, which cannot be worked out from an encoder's frames. A real
field would slow every detection and change the packed bytes, so these records keep hold of their
sounds, and describe them only when asked.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from coughsure.features.descriptors import EVENT_FEATURES, Records, describe, probe_sound
from coughsure.features.samples import Floats, Samples

SUMMARY = "summary"


def with_summary(record: Records, samples: Samples) -> Records:
    """`record` is a batch of one, and describes `samples`."""
    return _holding(record, {record.tobytes(): samples})


class _SummaryRecords(np.ndarray):
    # By each record's bytes, so that no slicing or reordering can part it from its sound.
    sounds: Mapping[bytes, Samples]

    def __array_finalize__(self, source: Any) -> None:
        self.sounds = getattr(source, "sounds", {})

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        """`np.concatenate` and its like would give a plain array."""
        result = super().__array_function__(func, types, args, kwargs)
        if isinstance(result, np.ndarray) and result.dtype.names and result.dtype == self.dtype:
            return _holding(result, dict(_sounds_in(args)))
        return result

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return super().__getitem__(key)
        return self._summaries() if key == SUMMARY else np.asarray(self)[key]

    def __reduce__(self) -> tuple[Any, ...]:  # for other processes
        return _holding, (np.asarray(self), self.sounds)

    def _summaries(self) -> Floats:
        keys = [record.tobytes() for record in np.asarray(self)]
        if any(key not in self.sounds for key in keys):
            raise ValueError(f"no field of name {SUMMARY}")  # as NumPy says it
        sounds = [self.sounds[key] for key in keys] or [probe_sound()]  # which gives the width
        described = np.concatenate([describe(sound, EVENT_FEATURES) for sound in sounds])
        return described[SUMMARY][: len(keys)]


def _holding(records: Records, sounds: Mapping[bytes, Samples]) -> Records:
    held = records.view(_SummaryRecords)
    held.sounds = sounds
    return held


def _sounds_in(argument: object) -> Iterator[tuple[bytes, Samples]]:
    if isinstance(argument, _SummaryRecords):
        yield from argument.sounds.items()
    elif isinstance(argument, list | tuple):
        for each in argument:
            yield from _sounds_in(each)
