"""The schema. A change here needs a migration in `migrations/versions/`."""

from coughsure.cp_service.store.tables.base import MAX_NAME_LENGTH, Base, UtcDateTime
from coughsure.cp_service.store.tables.clocks import ClockSetting
from coughsure.cp_service.store.tables.diary import Mark, MarkKind, Severity
from coughsure.cp_service.store.tables.people import (
    Account,
    AuditEntry,
    BrowserSession,
    PairingCode,
    PhoneCode,
    Role,
    Token,
    Wearer,
    assignments,
)
from coughsure.cp_service.store.tables.recalibrations import Recalibration
from coughsure.cp_service.store.tables.recordings import (
    Clip,
    Enrolment,
    Event,
    EventBatch,
    EventFeatures,
    Interval,
    KeptAudio,
    Mode,
    ModelRates,
    State,
    WaitingClip,
)
from coughsure.cp_service.store.tables.reviews import Review, SoundReview
from coughsure.cp_service.store.tables.standings import Standing
from coughsure.cp_service.store.tables.uploads import Recording, RecordingPiece, Stage

__all__ = [
    "MAX_NAME_LENGTH",
    "Account",
    "AuditEntry",
    "Base",
    "BrowserSession",
    "Clip",
    "ClockSetting",
    "Enrolment",
    "Event",
    "EventBatch",
    "EventFeatures",
    "Interval",
    "KeptAudio",
    "Mark",
    "MarkKind",
    "Mode",
    "ModelRates",
    "PairingCode",
    "PhoneCode",
    "Recalibration",
    "Recording",
    "RecordingPiece",
    "Review",
    "Role",
    "Severity",
    "SoundReview",
    "Stage",
    "Standing",
    "State",
    "Token",
    "UtcDateTime",
    "WaitingClip",
    "Wearer",
    "assignments",
    "base",
    "people",
]
