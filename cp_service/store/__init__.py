"""Everything that the service keeps, in SQLite or PostgreSQL. It knows no model and no HTTP."""
