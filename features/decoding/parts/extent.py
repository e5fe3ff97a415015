"""Where one recording lies in a file, and a view that shows it as a file of its own."""

import io
from typing import IO, NamedTuple

from coughsure.features.decoding.sizes import read_at

Patches = tuple[tuple[int, bytes], ...]


class Extent(NamedTuple):
    """Positions are in the whole file. Another recording may start at `resume`."""

    end: int
    resume: int
    patches: Patches = ()  # True sizes, to be read in place of wrong ones.
    has_unread: bool = False  # Some bytes before `resume` may be sound, and cannot be read.


class View:
    """Nothing is written, and each view keeps its own position."""

    def __init__(self, file: IO[bytes], start: int, end: int, patches: Patches = ()) -> None:
        self._file, self._start, self._end, self._patches = file, start, end, patches
        self._at = start

    def tell(self) -> int:
        return self._at - self._start

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        at = offset + (self._start, self._at, self._end)[whence]
        if not self._start <= at < 1 << 63:
            return -1  # A damaged header can point anywhere. FFmpeg expects a code, not a raise.
        self._at = at
        return self.tell()

    def read(self, count: int) -> bytes:
        first = self._at
        if (count := min(count, self._end - first)) <= 0:
            return b""
        data = read_at(self._file, first, count)
        self._at += len(data)
        for at, patch in self._patches:
            low, high = max(at, first), min(at + len(patch), self._at)
            if low < high:
                data = data[: low - first] + patch[low - at : high - at] + data[high - first :]
        return data
