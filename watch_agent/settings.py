"""The settings that a flag or the config file can give. A flag wins."""

import math
import os
from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.toml_file import read_toml
from coughsure.watch_agent.monitoring.budget import BUDGET_S
from coughsure.watch_agent.sources import DATE_ORDERS, TIME_UNITS, UNITS
from coughsure.watch_agent.spooling.spool import LIMIT_MB
from coughsure.watch_agent.triggering.trigger import CLIP_S, MODES

VERSION = 1


class Setting(NamedTuple):
    parse: Callable[[str], Any]
    help: str
    default: Any = None


def _number(low: float, high: float = math.inf) -> Callable[[str], float]:
    def parse(text: str) -> float:
        with suppress(ValueError):
            if low <= (value := float(text)) <= high and math.isfinite(value):
                return value
        span = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
        raise ArgumentTypeError(f"must be a number {span}; got {text}")

    return parse


def _one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise ArgumentTypeError(f"must be one of {', '.join(choices)}; got {text}")
        return text.lower()

    return parse


def _path(text: str) -> Path:
    if not text or "\0" in text:
        raise ArgumentTypeError("must be a path")
    return Path(os.path.expanduser(text))  # noqa: PTH111 - pathlib raises for an unknown user


SETTINGS = {
    "server": Setting(str, "the service's address (default: the one paired with)"),
    "spool": Setting(_path, "where clips wait (default: ~/.local/state/coughsure-watch)"),
    "spool_mb": Setting(_number(0.001), "megabytes at which the spool is full", LIMIT_MB),
    "mode": Setting(
        _one_of("trigger", "listen"),
        "trigger (the default), or listen: always hear, and send features but never audio",
    ),
    "encoder": Setting(_path, "for listen mode, that of a model of your own, or its model file"),
    "motion": Setting(str, "iio[:PATH], termux[:SENSOR], stdin, or a file"),
    "audio": Setting(str, "soundcard[:DEVICE], termux, or a WAV file"),
    "units": Setting(_one_of(*UNITS), "the motion's units: g, mg, g/64 or m/s2"),
    "time_units": Setting(_one_of(*TIME_UNITS), f"its times' units: {', '.join(TIME_UNITS)}"),
    "rate_hz": Setting(_number(0.01, 100_000), "readings a second, for a file with no times"),
    "date_order": Setting(_one_of(*DATE_ORDERS), "of a file's dates: dmy, mdy or ymd"),
    "trigger": Setting(_one_of(*MODES), f"{' or '.join(MODES)}; --threshold implies the last"),
    "threshold": Setting(_number(0.01), "m/s² away from gravity that starts a clip"),
    "clip_s": Setting(_number(0.2, 30), "seconds in a clip", CLIP_S),
    "budget_s": Setting(_number(0.2, 3600), "seconds of recording allowed in any hour", BUDGET_S),
}


def load_settings(config: Path | None) -> dict[str, Any]:
    """Every setting, from the config file or else its default. The usual file may be absent."""
    values = {name: setting.default for name, setting in SETTINGS.items()}
    values["spool"] = _base_folder("XDG_STATE_HOME", ".local/state") / "coughsure-watch"
    path = config or _base_folder("XDG_CONFIG_HOME", ".config") / "coughsure/watch.toml"
    if not config and not path.exists():
        return values
    table = read_toml(path)
    if table.pop("version", VERSION) not in (VERSION, str(VERSION)):
        raise CoughsureError(f"{path}: this agent reads only version = {VERSION}")
    for key, value in table.items():
        if (name := key.lower().replace("-", "_")) not in SETTINGS:
            raise CoughsureError(f"{path}: unknown setting {key}; use {', '.join(SETTINGS)}")
        if type(value) not in (str, int, float):
            raise CoughsureError(f"{path}: {key} must be text or a number")
        try:
            values[name] = SETTINGS[name].parse(str(value).strip())
        except (ArgumentTypeError, ValueError) as error:
            raise CoughsureError(f"{path}: {key} {error}") from None
    values["spool"] = path.parent / values["spool"]  # one spool, whatever the working folder
    values["encoder"] = values["encoder"] and path.parent / values["encoder"]
    return values


def _base_folder(variable: str, in_home: str) -> Path:
    return Path(os.environ.get(variable) or Path.home() / in_home)
