"""Tells a wrong size field from a file that was cut short. Standard library only."""

import io
import re
from typing import IO, Literal

from coughsure.features.support.errors import AudioError

_AFTER_WAV_DATA = re.compile(rb"\0?(?:[A-Za-z_][\w ]{3}...\0|TAG|ID3)", re.S)
# Programs that write to a pipe put a size of about 2 or 4 GiB in place of the unknown one.
PLACEHOLDER_SIZE = 0x7F00_0000
PLACEHOLDER_SIZE_64 = 1 << 48
_HEAD_BYTES = 4_096
_MAX_CHUNKS = 1_000
_MAX_OGG_PAGE = 65_307
_ASF_HEADER = bytes.fromhex("3026b2758e66cf11")
_ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_W64_DATA = b"data" + bytes.fromhex("f3acd3118cd100c04f8edb8a")
_MATROSKA_SEGMENT = bytes.fromhex("18538067")
_CUT_SHORT = "truncated: the file ends before its audio does"


def read_at(file: IO[bytes], position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)


def id3_size(head: bytes) -> int:
    if not head.startswith(b"ID3"):
        return 0
    # The size is written seven bits to a byte.
    return 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:10])))


def wav_size_is_wrong(file: IO[bytes]) -> bool:
    """Whether the sound runs to the end of the file, whatever the data chunk's size says."""
    file_size = file.seek(0, io.SEEK_END)
    order: Literal["big", "little"] = "big" if read_at(file, 0, 4) == b"RIFX" else "little"
    end = 12
    for _ in range(_MAX_CHUNKS):
        header = read_at(file, end, 8)
        size = int.from_bytes(header[4:], order)
        end += 8 + size
        if header.startswith(b"data"):
            break
        end += size % 2
    else:
        return False
    if end <= file_size:
        # A recorder that was killed leaves the size at 0, or at its last update.
        follows = read_at(file, end, 9)
        if order == "big":
            follows = follows[:4] + follows[7:3:-1]
        return file_size - end > 8 and not _AFTER_WAV_DATA.match(follows)
    # Some writers count the header into the size.
    if size >= PLACEHOLDER_SIZE or size <= file_size:
        return True
    raise AudioError(_CUT_SHORT)


def check_stated_size(file: IO[bytes]) -> None:
    """Refuse an Ogg, CAF, AU, RF64, W64, AVI or ASF file that is smaller than it says."""
    size = file.seek(0, io.SEEK_END)
    head = read_at(file, 0, _HEAD_BYTES)
    if head.startswith(b"OggS"):
        _check_last_ogg_page(read_at(file, max(0, size - _MAX_OGG_PAGE), _MAX_OGG_PAGE))
    elif head.startswith(b"caff"):
        _check_caf_chunks(file, size)
    elif size < _stated_end(head) < PLACEHOLDER_SIZE_64:
        raise AudioError(_CUT_SHORT)


def check_matroska_size(file: IO[bytes]) -> None:
    head = read_at(file, 0, _HEAD_BYTES)
    before, found, field = head.partition(_MATROSKA_SEGMENT)
    if not field or not field[0]:
        return
    width = 9 - field[0].bit_length()
    unknown = (1 << 7 * width) - 1  # All ones, as a live recording has.
    size = int.from_bytes(field[:width]) & unknown
    if size != unknown and len(before + found) + width + size > file.seek(0, io.SEEK_END):
        raise AudioError(_CUT_SHORT)


def _stated_end(head: bytes) -> int:
    """Where the header says that the sound ends, or 0 if it does not say."""

    def little(position: int, width: int) -> int:
        return int.from_bytes(head[position : position + width], "little")

    if head.startswith(b".snd") and (size := int.from_bytes(head[8:12])) < PLACEHOLDER_SIZE:
        return int.from_bytes(head[4:8]) + size
    if head.startswith(b"RIFF") and head[8:12] == b"AVI " and little(4, 4) < PLACEHOLDER_SIZE:
        return little(4, 4)
    if head.startswith((b"RF64", b"BW64")) and (data := head.find(b"data")) > 0:
        return data + 8 + little(28, 8)
    if head.startswith(b"riff") and (data := head.find(_W64_DATA)) > 0:
        return data + little(data + 16, 8) - 7  # The padding to eight bytes may be left off.
    if head.startswith(_ASF_HEADER) and (properties := head.find(_ASF_FILE_PROPERTIES)) > 0:
        is_broadcast = little(properties + 88, 4) & 1
        return 0 if is_broadcast else little(properties + 40, 8)
    return 0


def _check_last_ogg_page(tail: bytes) -> None:
    page = tail[tail.rfind(b"OggS\0") :]
    if not page.startswith(b"OggS"):
        return
    body = 27 + sum(page[26:27])
    if len(page) < body + sum(page[27:body]):
        raise AudioError(_CUT_SHORT)


def _check_caf_chunks(file: IO[bytes], file_size: int) -> None:
    end = 8
    for _ in range(_MAX_CHUNKS):
        header = read_at(file, end, 12)
        size = int.from_bytes(header[4:], "big", signed=True)
        if len(header) < 12 or size < 0:  # -1 means "to the end of the file".
            return
        end += 12 + size
        if end > file_size:
            raise AudioError(_CUT_SHORT)
        if header.startswith(b"data"):
            return
