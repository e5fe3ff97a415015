"""Counts and rates for a wearer's hours and days, with each moment counted once."""

__all__ = ["clock", "counted", "overlaps", "recording", "summary"]
