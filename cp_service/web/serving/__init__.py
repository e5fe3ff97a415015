"""The processes that run the app."""
