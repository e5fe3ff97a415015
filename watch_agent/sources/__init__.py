"""Where motion and audio come from. Opening a source touches no sensor: reading it does."""

import math
from pathlib import Path

from coughsure.watch_agent.sources.audio_file import AudioFile
from coughsure.watch_agent.sources.base import (
    AudioSource,
    MotionSource,
    Reading,
    SourceError,
    StreamingAudioSource,
    clock_s,
)
from coughsure.watch_agent.sources.devices.iio import IioMotion
from coughsure.watch_agent.sources.devices.soundcard import SoundCard
from coughsure.watch_agent.sources.devices.termux_microphone import TermuxMicrophone
from coughsure.watch_agent.sources.devices.termux_sensor import TermuxMotion
from coughsure.watch_agent.sources.motion_logs.json_lines import JsonLinesMotion
from coughsure.watch_agent.sources.motion_logs.motion_file import MotionFile
from coughsure.watch_agent.sources.motion_logs.units import (
    GRAVITY,
    SHORTEST_STEP_S,
    TIME_UNITS,
    UNITS,
)
from coughsure.watch_agent.sources.motion_logs.written_times import DATE_ORDERS

__all__ = [
    "DATE_ORDERS",
    "GRAVITY",
    "SHORTEST_STEP_S",
    "TIME_UNITS",
    "UNITS",
    "AudioSource",
    "MotionSource",
    "Reading",
    "SourceError",
    "StreamingAudioSource",
    "clock_s",
    "open_audio",
    "open_motion",
]


def open_motion(
    spec: str,
    *,
    units: str | None = None,
    time_units: str | None = None,
    rate_hz: float | None = None,
    date_order: str | None = None,
) -> MotionSource:
    """Open `iio[:PATH]`, `termux[:SENSOR]`, `stdin`, `-`, or the file at that path."""
    for flag, given, choices in (
        ("--units", units, UNITS),
        ("--time-units", time_units, TIME_UNITS),
        ("--date-order", date_order, DATE_ORDERS),
    ):
        if given is not None and given not in choices:
            raise SourceError(f"{flag} must be one of {', '.join(choices)}, not {given!r}")
    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise SourceError(f"--rate-hz must be a positive number, not {rate_hz}")
    kind, _, detail = spec.partition(":")
    if kind == "iio":
        return IioMotion(detail)
    if kind == "termux":
        return TermuxMotion(detail)
    if spec in ("stdin", "-"):
        return JsonLinesMotion(units, time_units, rate_hz, date_order)
    return MotionFile(Path(spec), units, time_units, rate_hz, date_order)


def open_audio(spec: str) -> AudioSource:
    """Open `soundcard[:DEVICE]`, `termux`, or the WAV file at that path."""
    kind, _, detail = spec.partition(":")
    if kind == "soundcard":
        return SoundCard(detail)
    if spec == "termux":
        return TermuxMicrophone()
    return AudioFile(Path(spec))
