"""Opening the database, on SQLite or on PostgreSQL, and transactions on it."""
