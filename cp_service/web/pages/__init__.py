"""The pages, which are rendered on the server with no build step. `register` adds them all."""

__all__ = ["register", "results"]
