"""An Android microphone, through `termux-microphone-record`."""

import math
import tempfile
import time
from pathlib import Path

from coughsure.features.samples import SAMPLE_RATE
from coughsure.watch_agent.sources.base import SourceError
from coughsure.watch_agent.sources.devices import termux

_COMMAND = "termux-microphone-record"
# Android's defaults are telephone quality.
_FORMAT = ("-e", "aac", "-r", str(SAMPLE_RATE), "-c", "1", "-b", "64")
_FINISH_S = 3.0


class TermuxMicrophone:
    live = True

    def __init__(self) -> None:
        termux.require(_COMMAND)

    def record(self, start_s: float, duration_s: float) -> bytes:
        # Android enforces the limit, so the microphone closes even if this process is killed.
        limit = str(max(math.ceil(duration_s), 1))
        with tempfile.TemporaryDirectory(prefix="coughsure-") as folder:
            path, reply = Path(folder, "clip.m4a"), ""
            try:
                reply = termux.call(_COMMAND, "-f", str(path), "-l", limit, *_FORMAT)
                if not reply.startswith("Recording started"):
                    raise SourceError(f"{_COMMAND} did not start: {reply or termux.ADVICE}")
                time.sleep(duration_s)
            finally:
                if "already in progress" not in reply:  # that recording is another program's
                    termux.call(_COMMAND, "-q")
            return _finished(path)


def _finished(path: Path) -> bytes:
    """Wait for the MP4 index, which Android may write just after `-q` has answered."""
    deadline, earlier = time.monotonic() + _FINISH_S, b""
    while time.monotonic() < deadline:
        audio = path.read_bytes() if path.exists() else b""
        if b"moov" in audio and audio == earlier:
            return audio
        earlier = audio
        time.sleep(0.05)
    raise SourceError(f"{_COMMAND} left no finished recording: {termux.ADVICE}")
