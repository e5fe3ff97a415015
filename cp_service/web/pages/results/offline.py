"""The night view as one file that needs no service and no network."""

import hashlib
import json
import re
from base64 import b64encode
from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from coughsure.cp_service.reports.nights.night import Night

MAX_PAGE_BYTES = 24_500_000  # Under the 25 MB that mail takes.
_HERE = Path(__file__).parents[1]
_STATIC = _HERE / "static" / "night"
_ENTRY = 'import "night/offline.js";'
_NAMED_FILES = 3


def offline_page(night: Night, audio: Mapping[int | str, bytes]) -> bytes:
    """Sounds' ids are their places in the night. `audio` has an MP3 for each audible one."""
    templates = Environment(
        loader=FileSystemLoader(_HERE / "templates"), autoescape=True, undefined=StrictUndefined
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    import_map = _import_map()
    scripts = " ".join(f"'sha256-{_base64(_digest(code))}'" for code in (import_map, _ENTRY))
    page = templates.get_template("night/offline.html").render(
        night=night,
        title=_title(night),
        source=_source(night),
        key=_key(night),
        style="".join(_text(_STATIC / name) for name in ("night.css", "offline.css")),
        import_map=import_map,
        entry=_ENTRY,
        policy=f"default-src 'none'; script-src data: {scripts}; style-src 'unsafe-inline'; "
        "media-src data:; img-src data:; base-uri 'none'; form-action 'none'",
        sounds=((sound_id, _base64(mp3)) for sound_id, mp3 in audio.items()),
    )
    return page.encode(errors="replace")  # A file's name need not be valid text.


def room_for_audio(night: Night) -> int:
    """The bytes of audio that the page has room for, as base64 takes four for every three."""
    return (MAX_PAGE_BYTES - len(offline_page(night, {}))) * 3 // 4


def _import_map() -> str:
    """The service's own modules. One at a data address has no folder, so each gets a name."""
    imports = {}
    for module in sorted(_STATIC.glob("*.js")):
        code = re.sub(r'\b(from|import) "\./', r'\1 "night/', _text(module))
        imports[f"night/{module.name}"] = f"data:text/javascript;base64,{_base64(code.encode())}"
    return json.dumps({"imports": imports})


def _key(night: Night) -> str:
    """Answers are kept under it, so they outlast a new page of the same sounds."""
    sounds = [(round(sound.end_s - sound.start_s, 3), sound.p_values) for sound in night.sounds]
    return _digest(repr(sounds)).hex()[:32]


def _title(night: Night) -> str:
    if night.started_at is None:
        return f"Coughs in {'one recording' if len(night.parts) < 2 else 'joined recordings'}"
    start = night.started_at.astimezone(night.zone)
    end = (night.started_at + timedelta(seconds=night.duration_s)).astimezone(night.zone)
    day = f"{start:%A} {start.day} {start:%B %Y}"
    if end.date() == start.date():
        return day
    is_night = end - start <= timedelta(hours=16)
    return f"The night of {day}" if is_night else f"{day} to {end:%A} {end.day} {end:%B %Y}"


def _source(night: Night) -> str:
    names = [part.name for part in night.parts]
    if len(names) > _NAMED_FILES:
        names = [f"{len(names)} files, from {names[0]} to {names[-1]}"]
    note = "" if night.started_at else " · Times run from the start of the recording."
    return ", ".join(names) + note


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()


def _base64(content: bytes) -> str:
    return b64encode(content).decode()
