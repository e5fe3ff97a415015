"""An accelerometer behind Linux's Industrial I/O interface, polled through sysfs."""

import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from coughsure.features.support.messages import warn
from coughsure.watch_agent.sources.base import Reading, SourceError, clock_s

DEVICES = Path("/sys/bus/iio/devices")
_RATE_HZ = 50
_PERIOD_S = 1 / _RATE_HZ
# A bus may refuse a read now and then. A second of that is a dead sensor.
_MAX_FAILURES = 50


class IioMotion:
    """`path` is a device's folder or name, or a folder of devices: the first accelerometer wins."""

    live = polled = True

    def __init__(self, path: str = "") -> None:
        root = Path(path) if "/" in path else DEVICES / path
        for folder in (root, *sorted(root.glob("iio:device*"))):
            if all((folder / f"in_accel_{axis}_raw").exists() for axis in "xyz"):
                self._folder = folder
                return
        raise SourceError(f"there is no IIO accelerometer in {root}")

    def __iter__(self) -> Generator[Reading, None, None]:
        with self._fast_enough():
            yield from self._readings()

    @contextmanager
    def _fast_enough(self) -> Iterator[None]:
        """Some drivers start at a few hertz, and make each read of an axis wait for a sample."""
        paths = (self._folder / f"{prefix}sampling_frequency" for prefix in ("in_accel_", ""))
        path, earlier = next(filter(Path.exists, paths), None), None
        try:
            if path and float(rate := path.read_text("ascii")) < _RATE_HZ:
                path.write_text(_faster_rate(path), "ascii")
                earlier = rate
        except (OSError, ValueError) as error:
            warn(f"the sensor may be too slow: write {_RATE_HZ} or more to {path} ({error})")
        try:
            yield
        finally:
            if path and earlier:
                with suppress(OSError):
                    path.write_text(earlier, "ascii")

    def _readings(self) -> Iterator[Reading]:
        first_s, failures = None, 0
        while True:
            now_s = clock_s()
            try:
                x, y, z = map(self._acceleration, "xyz")
            except (OSError, ValueError) as error:
                failures += 1
                if failures == _MAX_FAILURES:
                    raise SourceError(f"the accelerometer cannot be read: {error}") from error
            else:
                first_s, failures = now_s if first_s is None else first_s, 0
                yield Reading(now_s - first_s, x, y, z)
            time.sleep(max(now_s + _PERIOD_S - clock_s(), 0))

    def _acceleration(self, axis: str) -> float:
        # The scale is read each time: it changes when another program sets the sensor's range.
        raw = float((self._folder / f"in_accel_{axis}_raw").read_bytes())
        return (raw + self._setting(axis, "offset", 0)) * self._setting(axis, "scale", 1)

    def _setting(self, axis: str, name: str, default: float) -> float:
        for file in f"in_accel_{axis}_{name}", f"in_accel_{name}":
            if (path := self._folder / file).exists():
                return float(path.read_bytes())
        return default


def _faster_rate(setting: Path) -> str:
    """The least that gives each axis its own sample in a period, or else the most on offer."""
    wanted_hz, choices = 3 * _RATE_HZ, setting.with_name(f"{setting.name}_available")
    if not choices.exists() or "[" in (text := choices.read_text("ascii")):  # [min step max]
        return str(2 * _RATE_HZ)
    rates = sorted(text.split(), key=float)
    return next((rate for rate in rates if float(rate) >= wanted_hz), max(rates, key=float))
