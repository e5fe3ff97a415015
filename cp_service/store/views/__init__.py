"""The queries that reports are made from."""

__all__ = ["exports", "nights", "standings", "summaries"]
