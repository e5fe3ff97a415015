"""Decides from motion when the microphone opens."""
