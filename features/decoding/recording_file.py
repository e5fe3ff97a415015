"""A voice recorder's file or a Sensor Logger zip: its sound, its start and its limits."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, tzinfo
from typing import IO, NamedTuple

from coughsure.features.decoding.containers import bare, open_header, stated_duration_s
from coughsure.features.decoding.recording_limits import (
    MAX_RECORDING_BYTES,
    MAX_RECORDING_S,
    TOO_LARGE,
    TOO_LONG,
    LimitError,
)
from coughsure.features.decoding.sensor_logger.logger_zip import (
    is_zip,
    logged_start,
    opened_zip,
    sound_in,
)
from coughsure.features.decoding.starts.start_tags import Tagged, tagged_times
from coughsure.features.decoding.starts.start_time import Offer, offer_start
from coughsure.features.decoding.starts.written_times import Reading, is_plausible

__all__ = [
    "MAX_RECORDING_BYTES",
    "MAX_RECORDING_S",
    "TOO_LARGE",
    "TOO_LONG",
    "Header",
    "LimitError",
    "opened_sound",
    "read_header",
    "read_offer",
    "stated_length_s",
]

_GUESSES_LENGTH = {"aac", "ac3", "amr", "eac3", "mp3", "mpeg", "mpegts"}


class Header(NamedTuple):
    """What a file says of itself, if anything."""

    started_at: datetime | None
    duration_s: float | None


def read_header(
    file: IO[bytes], zone: tzinfo | None = UTC, saved_at: datetime | None = None
) -> Header:
    """Decodes nothing. `zone` is for a time that has none, and None is this computer's.

    Sound with no start in its tags is taken to have ended at `saved_at`.
    """
    offer, duration_s = read_offer(file, zone, saved_at)
    return Header(offer.started_at, duration_s)


def read_offer(
    file: IO[bytes], zone: tzinfo | None = UTC, saved_at: datetime | None = None, name: str = ""
) -> tuple[Offer, float | None]:
    """As `read_header`, but it reads the file's `name` too, and says how sure the start is."""
    if is_zip(file):
        with opened_zip(file) as archive:
            sound_in(archive)
            logged = logged_start(archive)
        if logged and is_plausible(logged):
            return Offer(logged, is_firm=True), None
        return offer_start(Tagged(Reading(), Reading()), name, zone, None, None), None
    duration_s = stated_duration_s(bare(file))
    with open_header(bare(file)) as container:
        if (duration_s or 0) > MAX_RECORDING_S and container.format.name not in _GUESSES_LENGTH:
            raise LimitError(TOO_LONG)
        tagged = tagged_times(file, container, duration_s, zone)
    return offer_start(tagged, name, zone, saved_at, duration_s), duration_s


def stated_length_s(sound: IO[bytes]) -> float | None:
    """None if the header has no length, or only a guess from the bit rate."""
    with open_header(bare(sound)) as container:
        is_guess = container.format.name in _GUESSES_LENGTH
    return None if is_guess else stated_duration_s(bare(sound))


@contextmanager
def opened_sound(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """The file itself, or the microphone's file in a zip, to be read from start to end."""
    if not is_zip(file):
        yield file
        return
    with opened_zip(file) as archive, archive.open(sound_in(archive)) as sound:
        yield sound
