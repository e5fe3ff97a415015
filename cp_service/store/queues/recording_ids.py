"""Ids that follow from a wearer and a file, so that a second sending resumes and counts once."""

import hashlib
import io
import zlib
from typing import IO, NamedTuple
from uuid import UUID

_STRETCH_BYTES = 4 << 20  # Part of every id, so it must never change.


class Identity(NamedTuple):
    id: UUID
    size_bytes: int
    crc32: int


def identify(wearer_id: str, file: IO[bytes]) -> Identity:
    """`upload.js` makes the same. Digests are chained, as a browser cannot feed one in parts."""
    size, crc32 = file.seek(0, io.SEEK_END), 0
    digest = hashlib.sha256(f"{wearer_id}/{size}/".encode()).digest()
    file.seek(0)
    while stretch := file.read(_STRETCH_BYTES):
        digest = hashlib.sha256(digest + hashlib.sha256(stretch).digest()).digest()
        crc32 = zlib.crc32(stretch, crc32)
    return Identity(UUID(bytes=digest[:16]), size, crc32)


def id_from_ends(wearer_id: str, file: IO[bytes]) -> UUID:
    """What earlier releases make. Two recordings of one size with silent ends share it."""
    size = file.seek(0, io.SEEK_END)
    digest = hashlib.sha256(f"{wearer_id}/{size}/".encode())
    for position in (0, max(size - _STRETCH_BYTES, 0)):
        file.seek(position)
        digest.update(file.read(_STRETCH_BYTES))
    return UUID(bytes=digest.digest()[:16])
