"""A labelled recording, as every loader returns it."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Clip:
    """`group` is the speaker or original recording within `source`: a split never divides one."""

    path: Path
    label: str
    group: str
    source: str
    fold: int | None = None
