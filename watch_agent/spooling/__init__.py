"""The private folder in which clips, events and intervals wait for the service."""

__all__ = ["items", "spool"]
