"""How long a recording is, learned as its blocks go by."""

from collections.abc import Iterable, Iterator

from coughsure.features.samples import SAMPLE_RATE, Gap, Samples


class Length:
    def __init__(self) -> None:
        self._samples = self._heard = 0

    def measuring(self, blocks: Iterable[Samples]) -> Iterator[Samples]:
        for block in blocks:
            self._samples += len(block)
            self._heard += 0 if isinstance(block, Gap) else len(block)
            yield block

    @property
    def duration_s(self) -> float:
        return self._samples / SAMPLE_RATE

    @property
    def monitored_s(self) -> float:
        """Without the time that damage took."""
        return self._heard / SAMPLE_RATE
