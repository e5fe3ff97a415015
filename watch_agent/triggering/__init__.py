"""Decides from motion when the microphone opens."""

__all__ = ["sensor_check", "trigger"]
