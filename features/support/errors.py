"""The exceptions that coughsure raises for bad input."""


class CoughsureError(Exception):
    """A problem that the user can fix. Its message is one plain line that names the cause."""


class AudioError(CoughsureError):
    """A recording that cannot be classified: unreadable, silent, too short or past a limit."""
