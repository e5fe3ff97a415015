"""Work that goes on beside the service: backups, and deleting audio on time."""

__all__ = ["backup", "expiry", "sweeps"]
