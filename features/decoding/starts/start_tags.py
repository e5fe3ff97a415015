"""The times in an audio file's tags."""

import io
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from typing import IO, NamedTuple

from av.container import InputContainer

from coughsure.features.decoding.containers import bare, open_container
from coughsure.features.decoding.recording_limits import MAX_RECORDING_S
from coughsure.features.decoding.sizes import id3_size, read_at
from coughsure.features.decoding.starts.written_times import Reading, is_plausible, read_time
from coughsure.features.support.errors import AudioError

# FFmpeg gives "date" for TDRC, TYER with TDAT and TIME, ICRD, DATE and MP4's day.
# APE has only a "year", whatever it holds. Keys are compared by their letters alone.
_DATE_KEYS = (
    *("comapplequicktimecreationdate", "daterecorded", "recordeddate", "recordingdate"),
    *("recordingtime", "date", "datetime", "creationdate", "idit", "year"),
)
_CLOCK_KEYS = ("time", "icrt", "creationtime")
_CLOCK = re.compile(r"\d\d\D?\d\d(\D?\d\d)?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_MIDNIGHT = re.compile(r"[T ]00:00(?!:(?!00))")
_AUDIOMOTH = re.compile(r"Recorded at ([\d:.]+) (\d\d)/(\d\d)/(\d{4}) \((UTC[-+:\d]*)\)")
_PADDED = "has a time of exactly midnight, which may stand for a date alone"
_BEXT_TIME_AT = 320
_MAX_CHUNKS = 100
_MAX_ID3_BYTES = 4 << 20
_SILENT_MP3 = (b"\xff\xfb\x90\x00" + bytes(413)) * 16


class Tagged(NamedTuple):
    """When the sound was `recorded`, and when its container was `created`, perhaps by a copy."""

    recorded: Reading
    created: Reading


def tagged_times(
    file: IO[bytes], container: InputContainer, duration_s: float | None, zone: tzinfo | None
) -> Tagged:
    sources = [container.metadata, *(own.metadata for own in container.streams.audio)]
    sources.append(_leading_id3(file))
    tag_sets = [{_letters(key): text.strip() for key, text in own.items()} for own in sources]
    recorded = [read_time(_broadcast_time(bare(file)), zone)]
    recorded += [_date(tags, key, zone) for tags in tag_sets for key in _DATE_KEYS if key in tags]
    recorded += [read_time(_audiomoth_time(tags.get("comment", "")), zone) for tags in tag_sets]
    created = _best([_read(tags.get("creationtime", ""), zone) for tags in tag_sets])
    if created.instant and "comandroidversion" in tag_sets[0]:  # It stamps as it closes a file.
        began = created.instant - timedelta(seconds=min(duration_s or 0, MAX_RECORDING_S))
        created = Reading(began)
    return Tagged(_best(recorded), created)


def _letters(key: str) -> str:
    return re.sub(r"[\W_]", "", key.casefold())


def _audiomoth_time(comment: str) -> str:
    """An AudioMoth names its files in UTC unless it is told otherwise, and says so only here."""
    fields = _AUDIOMOTH.match(comment)
    return fields.expand(r"\4-\3-\2T\1 \5") if fields else ""


def _best(readings: list[Reading]) -> Reading:
    return max(readings, key=lambda own: (bool(own.instant), bool(own.instant) != bool(own.doubt)))


def _date(tags: dict[str, str], key: str, zone: tzinfo | None) -> Reading:
    if (alone := _read(tags[key], zone)).instant:
        return alone._replace(doubt=_PADDED) if _MIDNIGHT.search(tags[key]) else alone
    clocks = (tags[own] for own in _CLOCK_KEYS if _CLOCK.fullmatch(tags.get(own, "")))
    return _best([alone, *(read_time(f"{tags[key]}T{clock}", zone) for clock in clocks)])


def _read(text: str, zone: tzinfo | None) -> Reading:
    if _ISO.match(text):  # This keeps the fraction of a second.
        with suppress(ValueError, OverflowError):
            instant = datetime.fromisoformat(text)
            instant = instant.replace(tzinfo=instant.tzinfo or zone).astimezone(UTC)
            return Reading(instant if is_plausible(instant) else None)
    return read_time(text, zone)


def _broadcast_time(file: IO[bytes]) -> str:
    """FFmpeg lets an INFO date overwrite this one. The standard allows any separators."""
    if not re.match(rb"(RIFF|RF64|BW64)....WAVE", read_at(file, 0, 12), re.S):
        return ""
    position = 12
    for _ in range(_MAX_CHUNKS):
        if len(header := read_at(file, position, 8)) < 8:
            break
        if header.startswith(b"bext"):
            text = read_at(file, position + 8 + _BEXT_TIME_AT, 18).decode("latin-1")
            fields = re.fullmatch(r"(\d{4})\D(\d\d)\D(\d\d)(\d\d)\D(\d\d)\D(\d\d)", text)
            return fields.expand(r"\1-\2-\3T\4:\5:\6") if fields else ""
        size = int.from_bytes(header[4:], "little")
        position += 8 + size + size % 2
    return ""


def _leading_id3(file: IO[bytes]) -> dict[str, str]:
    """`bare` hides a tag that is put before another format. FFmpeg reads it before an MP3."""
    if 0 < (size := id3_size(read_at(file, 0, 10))) <= _MAX_ID3_BYTES:
        tagged = io.BytesIO(read_at(file, 0, size) + _SILENT_MP3)
        with suppress(AudioError), open_container(tagged, allow_cut=True) as container:
            return dict(container.metadata)
    return {}
