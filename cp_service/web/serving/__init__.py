"""The processes that run the app."""

__all__ = ["allocator", "server", "shared_counts", "supervisor"]
