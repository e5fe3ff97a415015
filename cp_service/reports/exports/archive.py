"""Everything held on one wearer, as a ZIP file that is sent while it is written."""

import base64
import json
import time
from collections.abc import Iterable, Iterator
from datetime import datetime
from io import RawIOBase
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from sqlalchemy.orm import Session

from coughsure.cp_service.store.queues.recordings import each_piece
from coughsure.cp_service.store.views.exports import (
    each_blinded_table,
    each_kept_wav,
    each_table,
    kept_recordings,
)

_README = b"""coughsure export, format 1

Each .jsonl file is one table, with a JSON object on each line. Times are in UTC, and binary
values in base64.

wearers         your settings, and whether the data is simulated
intervals       when a device was monitoring, or why it was not
clock_settings  how far each device's clock was behind; clock_shift_s, elsewhere, was added for it
clips           each recording's result
recordings      each long recording's start, length and warnings
event_batches   each upload of a listening device
events          each sound, with its p-values: the higher one is, the better that label fits
event_features  the numbers that describe each sound, and any picture of it
model_rates     how often each model that scored your sounds misses or miscounts one
enrolments      the numbers that describe your own coughs
reviews         what a clinician heard in a recording
sound_reviews   what a clinician heard in one sound
marks           the treatments and notes that your clinicians wrote down
severities      how bad you said that each day's cough was, from 0 to 100
audit_log       who read or changed your data
audio/          the recordings that you agreed to keep, named by clip
recordings/     the long ones that you agreed to keep, each as the file that was sent
"""
_WITHHELD = b"""
Your clinic has hidden your results. So this copy leaves out clips, event_batches, events,
event_features, model_rates, reviews, sound_reviews and audio/, and its audit_log has only the
latest time that each person did each thing. All of that is still held: ask your clinic for it.
"""


class _Outbox(RawIOBase):
    """Holds what was written until it is taken. As it cannot seek, `ZipFile` never goes back."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def write(self, data: Any) -> int:
        self._parts.append(bytes(data))
        return len(data)

    def take(self) -> Iterator[bytes]:
        parts, self._parts = self._parts, []
        return filter(None, parts)


def archive(session: Session, wearer_id: str, *, blinded: bool = False) -> Iterator[bytes]:
    outbox = _Outbox()
    with ZipFile(outbox, "w") as zipped:
        for name, parts in _files(session, wearer_id, blinded):
            with zipped.open(_private(name), "w", force_zip64=True) as file:
                for part in parts:
                    file.write(part)
                    yield from outbox.take()
    yield from outbox.take()


def _files(
    session: Session, wearer_id: str, blinded: bool
) -> Iterator[tuple[str, Iterable[bytes]]]:
    yield "README.txt", [_README, _WITHHELD] if blinded else [_README]
    for name, rows in (each_blinded_table if blinded else each_table)(session, wearer_id):
        lines = (json.dumps(dict(row), default=_as_text).encode() + b"\n" for row in rows)
        yield f"{name}.jsonl", lines
    if not blinded:  # A device sends a clip for each loud sound.
        for clip_id, wav in each_kept_wav(session, wearer_id):
            yield f"audio/{clip_id}.wav", [wav]
    for recording_id in kept_recordings(session, wearer_id):
        yield f"recordings/{recording_id}", each_piece(session, recording_id)


def _private(name: str) -> ZipInfo:
    info = ZipInfo(name, time.localtime()[:6])
    info.compress_type, info.external_attr = ZIP_DEFLATED, 0o600 << 16
    return info


def _as_text(value: object) -> str:
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    return value.isoformat() if isinstance(value, datetime) else str(value)
