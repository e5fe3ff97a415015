"""Everything that the service keeps, in SQLite or PostgreSQL. It knows no model and no HTTP."""

__all__ = [
    "checking",
    "engines",
    "errors",
    "people",
    "queues",
    "sign_in",
    "sounds",
    "tables",
    "upkeep",
    "views",
]
