"""Checksummed downloads. A file or folder appears under its name only once it is whole."""

import hashlib
import re
import tempfile
import urllib.request
import zipfile
import zlib
from http.client import HTTPException
from pathlib import Path
from typing import BinaryIO
from urllib.error import URLError

from tqdm import tqdm

from coughsure.datasets.loading.esc50 import load_esc50
from coughsure.datasets.loading.records import DatasetError
from coughsure.features.support.errors import CoughsureError

# A fixed commit, because the archive of a branch changes with every push. ESC-50's author gives no
# checksum, and we did not compute this one: several public projects on GitHub record it for that
# commit's zip of 645,832,161 bytes.
ESC50_URL = (
    "https://codeload.github.com/karolpiczak/ESC-50/zip/33c8ce9eb2cf0b1c2f8bcf322eb349b6be34dbb6"
)
ESC50_SHA256 = "661183a6f53ef04f12c9bd618fed0ddc1713280d6c94a5a5431e844ba6f6a21f"
MAX_UNPACKED_BYTES = 4 * 10**9
_TIMEOUT_S = 60
_SCRATCH_PREFIX = ".partial-"


class DownloadError(CoughsureError):
    """A download that failed, or that is not the expected file."""


def fetch(url: str, dest: Path, sha256: str) -> None:
    """Download `url` to `dest`, unless `dest` already has that checksum."""
    expected = sha256.strip().lower()
    if not re.fullmatch("[0-9a-f]{64}", expected):
        raise DownloadError(f"a SHA-256 checksum has 64 hexadecimal digits; got {sha256!r}")
    if not url.lower().startswith(("https://", "http://", "file://")):
        raise DownloadError(f"the address must start with https://, http:// or file://; got {url}")
    if dest.is_file() and _checksum(dest) == expected:
        return
    with _scratch_beside(dest) as scratch:
        partial = Path(scratch, dest.name)
        with partial.open("wb") as file:
            _receive(url, file)
        if (found := _checksum(partial)) != expected:
            raise DownloadError(f"wrong checksum: {url} has SHA-256 {found}, not {expected}")
        partial.replace(dest)


def download_esc50(folder: Path, url: str = ESC50_URL, sha256: str = ESC50_SHA256) -> None:
    """Put ESC-50 in `folder`, which must be new, empty or a complete copy already."""
    # A run that was killed leaves its scratch folder, which must not block the next.
    if any(not entry.name.startswith(_SCRATCH_PREFIX) for entry in folder.glob("*")):
        try:
            load_esc50(folder)
        except DatasetError as error:
            raise DownloadError(
                f"{folder} is not empty and holds no complete ESC-50: choose a new folder"
            ) from error
        return
    # Inside the folder, which may be a mounted volume or the only place that the user can write.
    with _scratch_beside(folder / "audio") as scratch:
        archive, unpacked = Path(scratch, "esc50.zip"), Path(scratch, "unpacked")
        fetch(url, archive, sha256)
        _unzip(archive, unpacked)
        entries = list(unpacked.glob("*"))
        root = entries[0] if len(entries) == 1 else unpacked
        try:
            load_esc50(root)
        except DatasetError as error:
            raise DownloadError(f"{url} does not hold a complete ESC-50") from error
        # The list of clips goes last: without it, no loader takes the folder for a data set.
        for entry in sorted(root.iterdir(), key=lambda entry: entry.name == "meta"):
            entry.replace(folder / entry.name)


def _scratch_beside(dest: Path) -> tempfile.TemporaryDirectory[str]:
    """A rename is atomic only within one file system."""
    dest.parent.mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryDirectory(prefix=_SCRATCH_PREFIX, dir=dest.parent)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _receive(url: str, file: BinaryIO) -> None:
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response:
            size = int(response.headers.get("Content-Length", 0))
            with tqdm(
                desc="Downloading",
                total=size or None,
                unit="B",
                unit_scale=True,
                leave=False,
                disable=None,  # only on a terminal: in a log, the bar would run into an error
            ) as bar:
                while chunk := response.read(1 << 16):
                    bar.update(file.write(chunk))
    except (OSError, HTTPException, ValueError) as error:
        cause = error.reason if isinstance(error, URLError) else error
        raise DownloadError(f"cannot download {url}: {cause}") from error
    if file.tell() < size:
        raise DownloadError(f"cannot download {url}: cut off at {file.tell()} of {size} bytes")


def _unzip(archive: Path, folder: Path) -> None:
    """`zipfile` makes no links, and keeps absolute and `..` names inside the folder."""
    try:
        with zipfile.ZipFile(archive) as members:
            if sum(member.file_size for member in members.infolist()) > MAX_UNPACKED_BYTES:
                raise DownloadError(f"the archive unpacks to over {MAX_UNPACKED_BYTES // 10**9} GB")
            members.extractall(folder)
    except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise DownloadError(f"the download cannot be unzipped: {error}") from error
