"""How large and how long a recording may be."""

from coughsure.features.support.errors import AudioError

MAX_RECORDING_BYTES = 4 * 10**9
MAX_RECORDING_S = 24 * 3600 + 60  # A recorder that is set to a day runs a little over.
MAX_EXPANSION = 100
TOO_LARGE = f"too large: a recording may take at most {MAX_RECORDING_BYTES // 10**9} GB"
TOO_LONG = "too long: a recording may last at most 24 hours"


class LimitError(AudioError):
    """The recording is past a stated limit."""
