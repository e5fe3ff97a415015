"""Simulated sounds, rooms, hours and wrist motion."""

__all__ = ["acoustics", "foils", "motion", "rooms", "synthetic", "voiced_sneezes"]
