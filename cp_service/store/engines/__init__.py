"""Opening the database, on SQLite or on PostgreSQL, and transactions on it."""

__all__ = ["database", "sqlite"]
