"""The watch agent: it follows motion, records, spools and syncs, with NumPy alone."""

__all__ = ["cli", "monitoring", "spooling", "syncing"]
