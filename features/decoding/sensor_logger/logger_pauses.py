"""Finds where a Sensor Logger recording was paused.

Its audio file leaves a pause out, and its sensors' rows keep the true time. So a pause is a hole in
the rows, if the audio is shorter by as much: rows also stall while the audio goes on.
"""

import csv
import math
import statistics
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate, chain, islice, pairwise
from typing import IO, NamedTuple
from zipfile import BadZipFile, ZipFile

from coughsure.features.decoding.recording_file import stated_length_s
from coughsure.features.decoding.recording_limits import MAX_RECORDING_S
from coughsure.features.decoding.sensor_logger.logger_zip import (
    expands_too_far,
    is_zip,
    members,
    opened_zip,
)
from coughsure.features.support.errors import AudioError

# Those that log at a steady rate. The microphone's levels follow its audio most closely.
_SENSORS = (
    *("microphone", "accelerometer", "totalacceleration", "gyroscope", "gravity", "orientation"),
    *("magnetometer", "accelerometeruncalibrated", "gyroscopeuncalibrated"),
    *("magnetometeruncalibrated", "compass", "barometer"),
)
_SHORTEST_S, _SHORTEST_STEPS = 1.0, 3
_STARTUP_S = 2.0  # A sensor's first row comes a little after the start.
_SLACK_S, _SLACK_PER_PAUSE_S = 1.5, 0.3
_DRIFT = 2e-4  # between the audio's clock and the phone's
_ROWS_FOR_STEP = 200
_MAX_HOLES = 5_000
_MAX_LINE = 4_096


class Pause(NamedTuple):
    """`at_s` is on the audio file's own clock."""

    at_s: float
    length_s: float


class Pauses(NamedTuple):
    """`unplaced_s` is time that the audio lacks, at places that the zip does not show."""

    placed: tuple[Pause, ...] = ()
    unplaced_s: float = 0.0
    sound_s: float | None = None


class _Log(NamedTuple):
    """Each hole is its start and length, in time since the recording began."""

    holes: list[tuple[float, float]]
    length_s: float
    step_s: float


def find_pauses(file: IO[bytes], sound: IO[bytes]) -> Pauses:
    """`sound` is the file's `opened_sound`, or a copy of it, and is left at its start."""
    if sound is file or not is_zip(file):
        return Pauses()
    with opened_zip(file) as archive:
        log = next(_logs(archive), None)
    if log is None:
        return Pauses()
    sound_s = stated_length_s(sound)
    sound.seek(0)
    return _fitted(log, sound_s)


def _fitted(log: _Log, sound_s: float | None) -> Pauses:
    holes = sorted(log.holes, key=lambda hole: -hole[1])
    totals_s = [0.0, *accumulate(length_s for _, length_s in holes)]
    missing_s = totals_s[-1] if sound_s is None else log.length_s - sound_s
    slack_s = _SLACK_S + log.step_s + _DRIFT * (sound_s or 0)
    # Stalls are short, so the pauses are the longest holes.
    count = min(range(len(totals_s)), key=lambda count: abs(missing_s - totals_s[count]))
    if not count and missing_s <= slack_s:
        return Pauses()
    fits = abs(missing_s - totals_s[count]) <= slack_s + count * _SLACK_PER_PAUSE_S
    if not fits or log.length_s > MAX_RECORDING_S:
        return Pauses((), missing_s, sound_s)
    placed, paused_s = [], 0.0
    for start_s, length_s in sorted(holes[:count]):
        placed.append(Pause(start_s - paused_s, length_s))
        paused_s += length_s
    return Pauses(tuple(placed), 0.0, sound_s)


def _logs(archive: ZipFile) -> Iterator[_Log]:
    for sensor in _SENSORS:
        # The sound is still worth counting without this file.
        with suppress(AudioError, BadZipFile, EOFError, csv.Error, zlib.error):
            for member in members(archive, sensor, {".csv"}):
                if not expands_too_far(member):
                    with archive.open(member) as file:
                        log = _log(_times_s(file))
                    yield from [log] if log else []


def _log(times_s: Iterator[float]) -> _Log | None:
    head = list(islice(times_s, _ROWS_FOR_STEP))
    if not (steps := [later - earlier for earlier, later in pairwise(head) if later > earlier]):
        return None
    step_s = statistics.median_low(steps)
    shortest_s = max(_SHORTEST_S, _SHORTEST_STEPS * step_s)
    starts_paused = head[0] > _STARTUP_S + step_s
    holes, last_s = [(0.0, head[0])] if starts_paused else [], head[0]
    for time_s in chain(head, times_s):
        if time_s - last_s > shortest_s and len(holes) < _MAX_HOLES:
            holes.append((last_s + step_s, time_s - last_s - step_s))
        last_s = max(last_s, time_s)
    return _Log(holes, last_s + step_s, step_s)


def _times_s(file: IO[bytes]) -> Iterator[float]:
    """Since the start, by the wall clock if there is one: it surely runs during a pause."""
    lines = iter(lambda: file.readline(_MAX_LINE).decode("utf-8-sig", "replace"), "")
    rows = csv.reader(lines)
    names = [name.strip().lower() for name in next(rows, [])]
    wall, elapsed = (names.index(n) if n in names else None for n in ("time", "seconds_elapsed"))
    column, unit_s = (elapsed, 1.0) if wall is None else (wall, 1e-9)
    if column is None:
        return
    origin_s = None
    for row in rows:
        try:
            time_s = float(row[column]) * unit_s
            if origin_s is None or not math.isfinite(origin_s):
                origin_s = time_s - (0 if elapsed is None else float(row[elapsed]))
        except (ValueError, IndexError):
            continue
        if math.isfinite(time_s - origin_s):
            yield time_s - origin_s
