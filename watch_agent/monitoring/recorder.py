"""Records a window and spools it. This is the only code that asks for audio."""

import hashlib
from datetime import datetime

from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.messages import warn
from coughsure.watch_agent.monitoring.journal import Cause, State
from coughsure.watch_agent.monitoring.silence import is_silent
from coughsure.watch_agent.sources import AudioSource
from coughsure.watch_agent.spooling.items import AAC_CLIP, WAV_CLIP, Item
from coughsure.watch_agent.spooling.spool import Spool


class Recorder:
    def __init__(self, audio: AudioSource, spool: Spool) -> None:
        self.live = audio.live
        self.failure: Cause | None = None  # of the latest try
        self._audio = audio
        self._spool = spool
        self._unsaved: tuple[Item, bytes] | None = None

    def record(self, start_s: float, duration_s: float, recorded_at: datetime) -> State:
        """Return what the window's time counts as."""
        stamp = recorded_at.isoformat(timespec="seconds")
        try:
            clip = self._hear(start_s, duration_s)
        except (CoughsureError, OSError) as error:
            warn(f"{stamp}: motion triggered, but {error}")
            self.failure = Cause.MICROPHONE_FAILED
            return State.FAULT
        if self.live and is_silent(clip):
            warn(f"{stamp}: motion triggered, but the microphone is muted")
            self.failure = Cause.MICROPHONE_SILENT
            return State.FAULT
        self.failure = None
        if self._spool.is_paused():  # whoever pauses during a clip does not want it kept
            return State.PAUSED
        clip_id = self._spool.id_for(f"{recorded_at} {hashlib.sha256(clip).hexdigest()}")
        kind = WAV_CLIP if clip.startswith(b"RIFF") else AAC_CLIP
        self._unsaved = Item(recorded_at, clip_id, kind), clip
        print(f"{stamp}  triggered, clip recorded", flush=True)
        self.flush()
        return State.MONITORING

    def flush(self) -> bool:
        """Spool the clip that is in memory, if any. False while the disk will not take it."""
        if self._unsaved:
            try:
                self._spool.add(*self._unsaved)
            except OSError:
                return False
            self._unsaved = None
        return True

    def _hear(self, start_s: float, duration_s: float) -> bytes:
        clip = self._audio.record(start_s, duration_s)
        if clip is None:
            raise CoughsureError("the microphone gave nothing" if self.live else "the audio ended")
        return clip
