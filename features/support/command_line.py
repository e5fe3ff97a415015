"""What both commands share: every expected failure becomes one plain line and an exit status."""

import argparse
import codecs
import io
import os
import re
import sys
from collections.abc import Callable
from typing import Any, NoReturn

from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.messages import warn

# Names of people and things. A file's name must keep its bytes.
_TEXT_FLAGS = {"name", "wearer", "labels", "background"}
_ESCAPED_BYTES = range(0xDC80, 0xDD00)
_SPELT = {"\N{EN DASH}": "-", "\N{PLUS-MINUS SIGN}": "+/-", "\N{SUPERSCRIPT TWO}": "2"}


class OneLineParser(argparse.ArgumentParser):
    def parse_args(self, *args: Any, **options: Any) -> Any:
        _print_anything()  # here, since parsing may print the help
        flags = super().parse_args(*args, **options)
        for name in _TEXT_FLAGS & vars(flags).keys():
            setattr(flags, name, _as_typed(getattr(flags, name)))
        return flags

    def error(self, message: str) -> NoReturn:
        message = re.sub(r"://\S*@", "://***@", message)  # a URL may hold a password
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _as_typed(value: object) -> object:
    """An ASCII locale hands over accents as loose bytes, which no database or URL takes."""
    if isinstance(value, list):
        return [_as_typed(each) for each in value]
    if isinstance(value, str):
        return value.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
    return value


def _print_anything() -> None:
    """Make the terminal take any text, with an escape for each sign that its encoding lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="coughsure-escape")


def _escape(error: UnicodeError) -> tuple[str | bytes, int]:
    """Escapes keep two names apart. A file name's own bytes go out as they came in."""
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    if ord(sign) in _ESCAPED_BYTES and not error.encoding.startswith(("utf-16", "utf-32")):
        return bytes([ord(sign) & 0xFF]), error.start + 1
    return _SPELT.get(sign) or sign.encode("ascii", "backslashreplace").decode(), error.start + 1


codecs.register_error("coughsure-escape", _escape)


def exit_status(program: str, command: Callable[[], int | None]) -> int:
    """Run a command, and report its failure under the program's name."""
    try:
        return command() or 0
    except BrokenPipeError:
        # The reader, `head` for one, has left. Python must not fail again when it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (CoughsureError, OSError) as error:
        warn(error, program)
        return 1
    except UnicodeEncodeError as error:  # a name that this locale cannot pass to the system
        text = error.object[:80]
        warn(f"{text!a} cannot be written in {error.encoding}: set PYTHONUTF8=1", program)
        return 1
    except KeyboardInterrupt:
        return 130
