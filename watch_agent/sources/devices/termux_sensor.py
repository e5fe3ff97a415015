"""An Android accelerometer, through `termux-sensor`."""

import json
import os
import re
import select
import time
from collections.abc import Generator, Iterator
from contextlib import suppress

from coughsure.watch_agent.sources.base import Reading, SourceError, clock_s
from coughsure.watch_agent.sources.devices import termux

_COMMAND = "termux-sensor"
_DELAY_MS = 20
_MAX_BYTES = 65_536
_DERIVED = re.compile("linear|uncal|gravity", re.IGNORECASE)


class TermuxMotion:
    """`sensor` is part of a name that `termux-sensor -l` lists."""

    live = polled = True

    def __init__(self, sensor: str = "") -> None:
        termux.require(_COMMAND)
        self._sensor = sensor or "accel"

    def __iter__(self) -> Generator[Reading, None, None]:
        # After a killed run, Termux still writes to the old listener and would leave ours silent.
        termux.call(_COMMAND, "-c")
        command = _COMMAND, "-s", _full_name(self._sensor), "-d", str(_DELAY_MS)
        try:
            with termux.awake(), termux.started(*command) as process:
                assert process.stdout
                first_s = None
                for x, y, z in _vectors(process.stdout.fileno()):
                    now_s = clock_s()
                    first_s = now_s if first_s is None else first_s
                    yield Reading(now_s - first_s, x, y, z)
        finally:
            with suppress(SourceError):
                termux.call(_COMMAND, "-c")


def _full_name(part: str) -> str:
    """Termux takes the shortest name that matches, which for `accel` may be one without gravity."""
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        names = json.loads(termux.output_of(_COMMAND, "-l"))["sensors"]
        matches = (name for name in names if part.lower() in name.lower() and "," not in name)
        return str(min(matches, key=lambda name: (bool(_DERIVED.search(name)), len(name))))
    return part


def _vectors(pipe: int) -> Iterator[tuple[float, float, float]]:
    """Yield the newest vector of each read: older ones carry no time, so they cannot be placed."""
    pending, deadline = b"", time.monotonic() + termux.TIMEOUT_S
    while (left := deadline - time.monotonic()) > 0 and select.select([pipe], [], [], left)[0]:
        if not (data := os.read(pipe, _MAX_BYTES)) or len(pending) > _MAX_BYTES:
            raise SourceError(f"{_COMMAND} stopped: {termux.one_line(pending) or 'no message'}")
        # Only an object's own closing brace is not indented. `{}` means no value yet.
        *objects, pending = (pending + data).replace(b"{}\n", b"").split(b"\n}")
        if objects:
            yield _vector(objects[-1] + b"}")
            deadline = time.monotonic() + termux.TIMEOUT_S
    raise SourceError(f"{_COMMAND} gave no reading for {termux.TIMEOUT_S:g} s: {termux.ADVICE}")


def _vector(text: bytes) -> tuple[float, float, float]:
    try:
        (sensor,) = json.loads(text).values()
        x, y, z = map(float, sensor["values"][:3])
    except (ValueError, LookupError, TypeError):
        raise SourceError(f"{_COMMAND} gave no x, y and z: {termux.one_line(text)}") from None
    return x, y, z
