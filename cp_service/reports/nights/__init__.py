"""One night with all of its sounds, from files or from the database."""

__all__ = ["night", "night_audio", "recorded_night", "stored_night"]
