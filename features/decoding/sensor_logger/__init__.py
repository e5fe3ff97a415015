"""The zip that the Sensor Logger app exports, and the pauses in it."""

__all__ = ["logger_pauses", "logger_zip"]
