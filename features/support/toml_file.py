"""Reads a small TOML file as editors save it. Standard library only."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from coughsure.features.support.errors import CoughsureError

_MAX_BYTES = 1 << 16


def read_toml(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise CoughsureError(f"{path}: too large for a config file")
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
        return tomllib.loads("\n".join(text.splitlines()))
    except UnicodeError:
        raise CoughsureError(f"{path}: save the config file as UTF-8") from None
    except RecursionError:
        raise CoughsureError(f"{path}: not valid TOML: nested too deeply") from None
    except ValueError as error:  # not only TOMLDecodeError: an integer may have too many digits
        raise CoughsureError(f"{path}: not valid TOML: {error}") from None
