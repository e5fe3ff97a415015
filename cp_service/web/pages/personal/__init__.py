"""The wearer's own pages, made for a phone, and the recorder."""

__all__ = ["deletion", "own", "patient", "phones", "recorder"]
