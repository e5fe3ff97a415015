"""Simulated sounds, rooms, hours and wrist motion."""
